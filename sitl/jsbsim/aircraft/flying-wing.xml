<?xml version="1.0"?>
<!--
  The Skywalker X8, a flying wing of 3.4 kg with elevons and no rudder.

  Aerodynamics: Gryte, Hann, Alam, Rohac, Johansen and Fossen, "Aerodynamic modeling of the
  Skywalker X8 Fixed-Wing Unmanned Aerial Vehicle", ICUAS 2018, with the corrections that Gryte
  gives in github.com/krisgry/x8. Inertia: Gryte's doctoral thesis, NTNU 2020, table 6.1.
  Thrust: the law and constants of Bohn et al., "Deep Reinforcement Learning Attitude Control of
  Fixed-Wing UAVs Using Proximal Policy Optimization", ICUAS 2019.
  The stall, the throws, the servos' lag and the wheels are our own estimates.
-->
<fdm_config name="flying-wing" version="2.0" release="PRODUCTION">
  <metrics>
    <wingarea unit="M2">0.75</wingarea>
    <wingspan unit="M">2.1</wingspan>
    <chord unit="M">0.3571</chord>
    <location name="AERORP" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </metrics>

  <mass_balance negated_crossproduct_inertia="false">
    <ixx unit="KG*M2">0.335</ixx>
    <iyy unit="KG*M2">0.14</iyy>
    <izz unit="KG*M2">0.4</izz>
    <emptywt unit="KG">3.364</emptywt>
    <location name="CG" unit="M"><x>0</x><y>0</y><z>0</z></location>
  </mass_balance>

  <ground_reactions file="wheels"/>

  <system name="coefficients">
    <property value="0.24">coefficients/stall-rad</property>
    <property value="0.0867">coefficients/lift-0</property>
    <property value="4.020">coefficients/lift-alpha</property>
    <property value="3.87">coefficients/lift-q</property>
    <property value="0.278">coefficients/lift-elevator</property>
    <property value="0.0197">coefficients/drag-0</property>
    <property value="0.0791">coefficients/drag-alpha</property>
    <property value="1.055">coefficients/drag-alpha2</property>
    <property value="0.148">coefficients/drag-beta2</property>
    <property value="0.0633">coefficients/drag-elevator2</property>
    <property value="0.0227">coefficients/pitch-0</property>
    <property value="-0.4629">coefficients/pitch-alpha</property>
    <property value="-1.301">coefficients/pitch-q</property>
    <property value="-0.2292">coefficients/pitch-elevator</property>
    <property value="-0.224">coefficients/side-beta</property>
    <property value="-0.137">coefficients/side-p</property>
    <property value="0.0839">coefficients/side-r</property>
    <property value="0.0433">coefficients/side-aileron</property>
    <property value="0">coefficients/side-rudder</property>
    <property value="-0.0849">coefficients/roll-beta</property>
    <property value="-0.404">coefficients/roll-p</property>
    <property value="0.0555">coefficients/roll-r</property>
    <property value="0.120">coefficients/roll-aileron</property>
    <property value="0">coefficients/roll-rudder</property>
    <property value="0.0283">coefficients/yaw-beta</property>
    <property value="0.00437">coefficients/yaw-p</property>
    <property value="-0.072">coefficients/yaw-r</property>
    <property value="-0.00339">coefficients/yaw-aileron</property>
    <property value="0">coefficients/yaw-rudder</property>
  </system>

  <flight_control name="servos">
    <property>fcs/throttle-cmd-norm</property>
    <channel name="servos">
      <!-- Outputs 1 and 2 are the left and right elevons. Each is positive with its edge up. -->
      <actuator name="fcs/left-servo">
        <input>fcs/aileron-cmd-norm</input><lag>15</lag><rate_limit>8</rate_limit>
      </actuator>
      <actuator name="fcs/right-servo">
        <input>-fcs/elevator-cmd-norm</input><lag>15</lag><rate_limit>8</rate_limit>
      </actuator>
      <summer name="fcs/roll-sum">
        <input>fcs/right-servo</input><input>-fcs/left-servo</input>
      </summer>
      <summer name="fcs/pitch-sum">
        <input>-fcs/right-servo</input><input>-fcs/left-servo</input>
      </summer>
      <pure_gain name="fcs/roll-throw">
        <input>fcs/roll-sum</input><gain>0.26</gain><output>fcs/left-aileron-pos-rad</output>
      </pure_gain>
      <pure_gain name="fcs/pitch-throw">
        <input>fcs/pitch-sum</input><gain>0.26</gain><output>fcs/elevator-pos-rad</output>
      </pure_gain>
      <lag_filter name="fcs/motor-norm">
        <input>fcs/throttle-cmd-norm</input><c1>5</c1>
      </lag_filter>
    </channel>
  </flight_control>

  <external_reactions>
    <force name="propeller" frame="BODY">
      <function>
        <!-- Density x disc x exit speed x (exit speed - airspeed), in feet. The exit speed goes
             from the airspeed to 37.42 m/s with the throttle. -->
        <product>
          <p>atmosphere/rho-slugs_ft3</p><v>0.1359</v>
          <p>fcs/motor-norm</p><difference><v>122.8</v><p>velocities/vt-fps</p></difference>
          <sum>
            <p>velocities/vt-fps</p>
            <product>
              <p>fcs/motor-norm</p><difference><v>122.8</v><p>velocities/vt-fps</p></difference>
            </product>
          </sum>
        </product>
      </function>
      <location unit="M"><x>0</x><y>0</y><z>0</z></location>
      <direction><x>1</x><y>0</y><z>0</z></direction>
    </force>
  </external_reactions>

  <aerodynamics file="derivatives"/>
</fdm_config>
