-- ctaa-hil's dead man's handle, for ArduPlane and ArduCopter.
--
-- If the companion computer's setpoints stop while the aircraft is in GUIDED, this selects a mode
-- that needs no computer, and tells the pilot. Put it in APM/scripts, and set SCR_ENABLE to 1.
-- ArduPilot gives all scripts one queue of MAVLink messages, so no other script may read it.

local SILENCE_MS = 3000
local ORDER_STANDS_MS = 2000 -- setpoints may still be on their way when a "fly to here" arrives
local STEP_MS, REPORT_MS = 100, 1000
local COMPANION = 191
local CRITICAL = 2

local MISSION_ITEM, MISSION_ITEM_INT, COMMAND_INT, COMMAND_LONG = 39, 73, 75, 76
local ATTITUDE_TARGET, LOCAL_TARGET, GLOBAL_TARGET = 82, 84, 86
local DO_REPOSITION, GUIDED_CHANGE_HEADING = 192, 43002
-- For each message, the offset of target_system in its payload.
local TARGET_AT = {
  [MISSION_ITEM] = 32, [MISSION_ITEM_INT] = 32, [COMMAND_INT] = 30, [COMMAND_LONG] = 30,
  [ATTITUDE_TARGET] = 36, [LOCAL_TARGET] = 50, [GLOBAL_TARGET] = 50,
}

local is_plane = FWVersion:type() == 3
local GUIDED = is_plane and 15 or 4
local HOLD = is_plane and { 12, "LOITER" } or { 17, "BRAKE" }
local RETURN = { is_plane and 11 or 6, "RTL" }

local steered_at = nil -- the time of the last setpoint. It is nil unless the computer has the aircraft
local is_on_heading = false
local ordered_at, reported_at = nil, nil

local function has_passed(span_ms, since)
  return since == nil or (millis() - since):toint() >= span_ms
end

local function own_sysid()
  return param:get("MAV_SYSID") or param:get("SYSID_THISMAV")
end

-- A message comes as ArduPilot stores it: a header of 12 bytes, and then the payload.
local function hear(message, sysid)
  local from_sysid, from_component, id = string.unpack("<BBI3", message, 8)
  local function field(format, offset)
    return (string.unpack(format, message, 13 + offset))
  end
  if TARGET_AT[id] == nil or (field("B", TARGET_AT[id]) ~= sysid and field("B", TARGET_AT[id]) ~= 0) then
    return
  end
  local command = (id == COMMAND_INT or id == COMMAND_LONG) and field("<I2", 28)
  if from_sysid == sysid and from_component == COMPANION then
    local is_heading = command == GUIDED_CHANGE_HEADING
    local is_setpoint = is_heading or id == ATTITUDE_TARGET or id == LOCAL_TARGET
    if is_setpoint and has_passed(ORDER_STANDS_MS, ordered_at) then
      steered_at, is_on_heading, ordered_at = millis(), is_heading, nil
    end
    return
  end
  -- A mission item whose `current` is 2 or 3 is an order for GUIDED, and no part of a mission.
  local is_guided_item = (id == MISSION_ITEM or id == MISSION_ITEM_INT) and field("B", 35) >= 2
  if is_guided_item or command == DO_REPOSITION or id == LOCAL_TARGET or id == GLOBAL_TARGET then
    steered_at, ordered_at = nil, millis()
  end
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

local function act()
  local mode = "still GUIDED"
  if not is_on_heading and hold() then -- on the heading channel no target is kept
    mode = HOLD[2]
  elseif vehicle:set_mode(RETURN[1]) then
    mode = RETURN[2]
  end
  gcs:send_text(CRITICAL, "CTAA TAKE OVER: computer silent: " .. mode)
end

local function step()
  local message = mavlink:receive_chan()
  local sysid = message and own_sysid()
  while message do
    hear(message, sysid)
    message = mavlink:receive_chan()
  end
  if vehicle:get_mode() ~= GUIDED or not arming:is_armed() then
    steered_at = nil
  elseif steered_at and has_passed(SILENCE_MS, steered_at) then
    steered_at = nil
    act()
  end
  if has_passed(REPORT_MS, reported_at) then
    reported_at = millis()
    gcs:send_named_float("CTAA_DEAD", steered_at and 1 or 0)
  end
  return step, STEP_MS
end

mavlink:init(20, 20) -- ArduPilot's documents and its code disagree on the order of these two sizes
for id in pairs(TARGET_AT) do
  mavlink:register_rx_msgid(id)
end
return step, STEP_MS
