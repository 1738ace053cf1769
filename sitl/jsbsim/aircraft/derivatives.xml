<?xml version="1.0"?>
<!-- Forces and moments from stability derivatives, which each aircraft lists under coefficients/. -->
<aerodynamics>
  <!-- Past the stall, more angle of attack gives no more lift. -->
  <function name="aero/attached-alpha-rad">
    <max>
      <p>-coefficients/stall-rad</p>
      <min><p>aero/alpha-rad</p><p>coefficients/stall-rad</p></min>
    </max>
  </function>

  <axis name="LIFT">
    <function name="aero/lift">
      <product>
        <p>aero/qbar-area</p>
        <sum>
          <p>coefficients/lift-0</p>
          <product><p>coefficients/lift-alpha</p><p>aero/attached-alpha-rad</p></product>
          <product><p>coefficients/lift-q</p><p>velocities/q-aero-rad_sec</p><p>aero/ci2vel</p></product>
          <product><p>coefficients/lift-elevator</p><p>fcs/elevator-pos-rad</p></product>
        </sum>
      </product>
    </function>
  </axis>

  <axis name="DRAG">
    <function name="aero/drag">
      <product>
        <p>aero/qbar-area</p>
        <sum>
          <p>coefficients/drag-0</p>
          <product><p>coefficients/drag-alpha</p><p>aero/alpha-rad</p></product>
          <product><p>coefficients/drag-alpha2</p><p>aero/alpha-rad</p><p>aero/alpha-rad</p></product>
          <product><p>coefficients/drag-beta2</p><p>aero/beta-rad</p><p>aero/beta-rad</p></product>
          <product><p>coefficients/drag-elevator2</p><p>fcs/elevator-pos-rad</p><p>fcs/elevator-pos-rad</p></product>
        </sum>
      </product>
    </function>
  </axis>

  <axis name="SIDE">
    <function name="aero/side">
      <product>
        <p>aero/qbar-area</p>
        <sum>
          <product><p>coefficients/side-beta</p><p>aero/beta-rad</p></product>
          <product><p>coefficients/side-p</p><p>velocities/p-aero-rad_sec</p><p>aero/bi2vel</p></product>
          <product><p>coefficients/side-r</p><p>velocities/r-aero-rad_sec</p><p>aero/bi2vel</p></product>
          <product><p>coefficients/side-aileron</p><p>fcs/left-aileron-pos-rad</p></product>
          <product><p>coefficients/side-rudder</p><p>fcs/rudder-pos-rad</p></product>
        </sum>
      </product>
    </function>
  </axis>

  <axis name="ROLL">
    <function name="aero/roll">
      <product>
        <p>aero/qbar-area</p><p>metrics/bw-ft</p>
        <sum>
          <product><p>coefficients/roll-beta</p><p>aero/beta-rad</p></product>
          <product><p>coefficients/roll-p</p><p>velocities/p-aero-rad_sec</p><p>aero/bi2vel</p></product>
          <product><p>coefficients/roll-r</p><p>velocities/r-aero-rad_sec</p><p>aero/bi2vel</p></product>
          <product><p>coefficients/roll-aileron</p><p>fcs/left-aileron-pos-rad</p></product>
          <product><p>coefficients/roll-rudder</p><p>fcs/rudder-pos-rad</p></product>
        </sum>
      </product>
    </function>
  </axis>

  <axis name="PITCH">
    <function name="aero/pitch">
      <product>
        <p>aero/qbar-area</p><p>metrics/cbarw-ft</p>
        <sum>
          <p>coefficients/pitch-0</p>
          <product><p>coefficients/pitch-alpha</p><p>aero/alpha-rad</p></product>
          <product><p>coefficients/pitch-q</p><p>velocities/q-aero-rad_sec</p><p>aero/ci2vel</p></product>
          <product><p>coefficients/pitch-elevator</p><p>fcs/elevator-pos-rad</p></product>
        </sum>
      </product>
    </function>
  </axis>

  <axis name="YAW">
    <function name="aero/yaw">
      <product>
        <p>aero/qbar-area</p><p>metrics/bw-ft</p>
        <sum>
          <product><p>coefficients/yaw-beta</p><p>aero/beta-rad</p></product>
          <product><p>coefficients/yaw-p</p><p>velocities/p-aero-rad_sec</p><p>aero/bi2vel</p></product>
          <product><p>coefficients/yaw-r</p><p>velocities/r-aero-rad_sec</p><p>aero/bi2vel</p></product>
          <product><p>coefficients/yaw-aileron</p><p>fcs/left-aileron-pos-rad</p></product>
          <product><p>coefficients/yaw-rudder</p><p>fcs/rudder-pos-rad</p></product>
        </sum>
      </product>
    </function>
  </axis>
</aerodynamics>
