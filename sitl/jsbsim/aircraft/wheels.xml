<?xml version="1.0"?>
<!-- Three wheels to take off from. They have no drag. -->
<ground_reactions>
  <contact type="BOGEY" name="nose">
    <location unit="M"><x>-0.4</x><y>0</y><z>-0.2</z></location>
    <static_friction>0.8</static_friction>
    <dynamic_friction>0.5</dynamic_friction>
    <rolling_friction>0.04</rolling_friction>
    <spring_coeff unit="N/M">2000</spring_coeff>
    <damping_coeff unit="N/M/SEC">80</damping_coeff>
  </contact>
  <contact type="BOGEY" name="left">
    <location unit="M"><x>0.04</x><y>-0.4</y><z>-0.2</z></location>
    <static_friction>0.8</static_friction>
    <dynamic_friction>0.5</dynamic_friction>
    <rolling_friction>0.04</rolling_friction>
    <spring_coeff unit="N/M">2000</spring_coeff>
    <damping_coeff unit="N/M/SEC">80</damping_coeff>
  </contact>
  <contact type="BOGEY" name="right">
    <location unit="M"><x>0.04</x><y>0.4</y><z>-0.2</z></location>
    <static_friction>0.8</static_friction>
    <dynamic_friction>0.5</dynamic_friction>
    <rolling_friction>0.04</rolling_friction>
    <spring_coeff unit="N/M">2000</spring_coeff>
    <damping_coeff unit="N/M/SEC">80</damping_coeff>
  </contact>
</ground_reactions>
