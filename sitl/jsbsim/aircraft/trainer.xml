<?xml version="1.0"?>
<!--
  The Aerosonde, a plane of 11 kg with ailerons, elevator and rudder.

  Aerodynamics, inertia and propeller: Beard and McLain, "Small Unmanned Aircraft: Theory and
  Practice", Princeton 2012, as revised in the authors' supplement. The drag is their polar,
  multiplied out. The stall, the throws, the servos' lag and the wheels are our own estimates.
-->
<fdm_config name="trainer" version="2.0" release="PRODUCTION">
  <metrics>
    <wingarea unit="M2">0.55</wingarea>
    <wingspan unit="M">2.9</wingspan>
    <chord unit="M">0.19</chord>
    <location name="AERORP" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </metrics>

  <mass_balance negated_crossproduct_inertia="false">
    <ixx unit="KG*M2">0.824</ixx>
    <iyy unit="KG*M2">1.135</iyy>
    <izz unit="KG*M2">1.759</izz>
    <ixz unit="KG*M2">0.12</ixz>
    <emptywt unit="KG">11.0</emptywt>
    <location name="CG" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </mass_balance>

  <ground_reactions file="wheels"/>

  <system name="coefficients">
    <property value="0.24">coefficients/stall-rad</property>
    <property value="0.23">coefficients/lift-0</property>
    <property value="5.61">coefficients/lift-alpha</property>
    <property value="7.95">coefficients/lift-q</property>
    <property value="0.13">coefficients/lift-elevator</property>
    <property value="0.0442">coefficients/drag-0</property>
    <property value="0.0597">coefficients/drag-alpha</property>
    <property value="0.728">coefficients/drag-alpha2</property>
    <property value="0">coefficients/drag-beta2</property>
    <property value="0">coefficients/drag-elevator2</property>
    <property value="0.0135">coefficients/pitch-0</property>
    <property value="-2.74">coefficients/pitch-alpha</property>
    <property value="-38.21">coefficients/pitch-q</property>
    <property value="-0.99">coefficients/pitch-elevator</property>
    <property value="-0.98">coefficients/side-beta</property>
    <property value="0">coefficients/side-p</property>
    <property value="0">coefficients/side-r</property>
    <property value="0.075">coefficients/side-aileron</property>
    <property value="0.19">coefficients/side-rudder</property>
    <property value="-0.13">coefficients/roll-beta</property>
    <property value="-0.51">coefficients/roll-p</property>
    <property value="0.25">coefficients/roll-r</property>
    <property value="0.17">coefficients/roll-aileron</property>
    <property value="0.0024">coefficients/roll-rudder</property>
    <property value="0.073">coefficients/yaw-beta</property>
    <property value="-0.069">coefficients/yaw-p</property>
    <property value="-0.095">coefficients/yaw-r</property>
    <property value="-0.011">coefficients/yaw-aileron</property>
    <property value="-0.069">coefficients/yaw-rudder</property>
  </system>

  <flight_control name="servos">
    <property>fcs/throttle-cmd-norm</property>
    <channel name="servos">
      <actuator name="fcs/aileron-servo">
        <input>fcs/aileron-cmd-norm</input><lag>15</lag><rate_limit>8</rate_limit>
      </actuator>
      <pure_gain name="fcs/aileron-throw">
        <input>fcs/aileron-servo</input><gain>0.35</gain><output>fcs/left-aileron-pos-rad</output>
      </pure_gain>
      <actuator name="fcs/elevator-servo">
        <input>fcs/elevator-cmd-norm</input><lag>15</lag><rate_limit>8</rate_limit>
      </actuator>
      <pure_gain name="fcs/elevator-throw">
        <input>fcs/elevator-servo</input><gain>0.7</gain><output>fcs/elevator-pos-rad</output>
      </pure_gain>
      <actuator name="fcs/rudder-servo">
        <input>fcs/rudder-cmd-norm</input><lag>15</lag><rate_limit>8</rate_limit>
      </actuator>
      <pure_gain name="fcs/rudder-throw">
        <input>fcs/rudder-servo</input><gain>0.44</gain><output>fcs/rudder-pos-rad</output>
      </pure_gain>
      <lag_filter name="fcs/motor-norm">
        <input>fcs/throttle-cmd-norm</input><c1>5</c1>
      </lag_filter>
    </channel>
  </flight_control>

  <external_reactions>
    <force name="propeller" frame="BODY">
      <function>
        <!-- Their fit of a 20 inch propeller's thrust to its advance ratio, in feet, at up to
             104 turns a second. -->
        <max>
          <v>0</v>
          <product>
            <p>atmosphere/rho-slugs_ft3</p>
            <sum>
              <product><v>7809</v><p>fcs/motor-norm</p><p>fcs/motor-norm</p></product>
              <product><v>-29.10</v><p>fcs/motor-norm</p><p>velocities/vt-fps</p></product>
              <product><v>-0.2997</v><p>velocities/vt-fps</p><p>velocities/vt-fps</p></product>
            </sum>
          </product>
        </max>
      </function>
      <location unit="M"><x>0</x><y>0</y><z>0</z></location>
      <direction><x>1</x><y>0</y><z>0</z></direction>
    </force>
  </external_reactions>

  <aerodynamics file="derivatives"/>
</fdm_config>
