-- ctaa-hil's dead man's handle, for ArduPlane and ArduCopter.
--
-- If the companion computer stops steering while the aircraft is in GUIDED, this selects a mode
-- that needs no computer, and tells the pilot. Put it in APM/scripts, and set SCR_ENABLE to 1.
--
-- The computer signals by moving three auxiliary switches with MAV_CMD_DO_AUX_FUNCTION. ArduPilot
-- stores their positions and does nothing else with them. This script only reads them, so it shares
-- no state with other scripts. In particular it leaves their one queue of MAVLink messages alone.

local HELLO, PULSE, ACTION = 215, 216, 217 -- the switches, as in dead_man.py
local DO_NOTHING, DO_RETURN = 0, 2 -- positions of ACTION. Any other means a hold
local SWITCH_IN_USE = -1 -- reported if an RC channel could move one of them

local SILENCE_MS = 3200 -- 3 s with no setpoint, as a pulse comes with only every second one
local SETTLE_MS = 400 -- by then the computer's last command has taken effect
local STEP_MS, REPORT_MS = 100, 1000
local CRITICAL = 2

local is_plane = FWVersion:type() == 3
local GUIDED = is_plane and 15 or 4
local HOLD = is_plane and { 12, "LOITER" } or { 17, "BRAKE" }
local RETURN = { is_plane and 11 or 6, "RTL" }

local last_pulse = rc:get_aux_cached(PULSE)
local steered_at = nil -- the time of the last pulse. It is nil unless the computer has the aircraft
local own_target = nil -- where the computer left a plane's GUIDED target
local reported, reported_at = nil, nil

local function has_passed(span_ms, since)
  return since == nil or (millis() - since):toint() >= span_ms
end

-- The computer keeps a plane's GUIDED target where a circle fits inside the airspace. LOITER would
-- circle wherever the plane now is, so its centre is moved to that target.
local function hold()
  local fallback = is_plane and vehicle:get_target_location()
  if not vehicle:set_mode(HOLD[1]) then
    return false
  end
  local centre = fallback and vehicle:get_target_location()
  if centre then
    local moved = centre:copy()
    moved:lat(fallback:lat())
    moved:lng(fallback:lng())
    vehicle:update_target_location(centre, moved)
  end
  return true
end

local function act(action)
  local mode = "still GUIDED"
  if action ~= DO_RETURN and hold() then
    mode = HOLD[2]
  elseif vehicle:set_mode(RETURN[1]) then
    mode = RETURN[2]
  end
  gcs:send_text(CRITICAL, "CTAA TAKE OVER: computer silent: " .. mode)
end

-- Whether a ground station has sent the aircraft somewhere since the computer fell silent.
local function obeys_an_order(action)
  local target = vehicle:get_target_location()
  if not target or action == DO_RETURN then -- the computer's last heading overrules any order
    return false
  end
  -- A copter has no target while the computer steers it.
  return not own_target or target:lat() ~= own_target:lat() or target:lng() ~= own_target:lng()
end

local function watch(action)
  local pulse = rc:get_aux_cached(PULSE)
  if pulse ~= last_pulse then
    last_pulse, steered_at, own_target = pulse, millis(), nil
  end
  if vehicle:get_mode() ~= GUIDED or not arming:is_armed() or action == DO_NOTHING then
    steered_at = nil
  elseif steered_at and has_passed(SILENCE_MS, steered_at) then
    steered_at = nil
    if not obeys_an_order(action) then
      act(action)
    end
  elseif steered_at and is_plane and not own_target and has_passed(SETTLE_MS, steered_at) then
    own_target = vehicle:get_target_location()
  end
end

local function is_switch_in_use()
  return rc:find_channel_for_option(HELLO)
    or rc:find_channel_for_option(PULSE)
    or rc:find_channel_for_option(ACTION)
end

local function step()
  local report = SWITCH_IN_USE
  if not is_switch_in_use() then
    local action = rc:get_aux_cached(ACTION) or DO_NOTHING
    watch(action)
    report = 10 * action + (rc:get_aux_cached(HELLO) or 0) -- which shows that it hears
  end
  if report ~= reported or has_passed(REPORT_MS, reported_at) then
    reported, reported_at = report, millis()
    gcs:send_named_float("CTAA_HEARS", report)
  end
  return step, STEP_MS
end

return step, STEP_MS
