-- MECHATROLINK-III for Wireshark and tshark:
--
--     wireshark -X lua_script:mechatrolink.lua capture.pcap
--
-- The 8-byte link header and the link's own frames are UNCONFIRMED. They follow
-- src/mechatrolink/codec/frame.h. The commands are from vendor manuals, with the exceptions that
-- command.h and servo_codec.h name.

-- luacheck: read globals Address

local protocol = Proto("mechatrolink", "MECHATROLINK-III")

local HEADER_SIZE = 8
local MAIN_SIZE = 32
local DATA, CYCLE_INFORMATION, MESSAGE = 0x2, 0x7, 0xC
local CONNECT = 0x0E
local SERVO, IO = 0x10, 0x30

local frame_types = {
    [0x1] = "Synchronous", [DATA] = "Data", [0x3] = "Delay measurement start",
    [0x4] = "Delay measurement", [0x5] = "Message token", [0x6] = "Status",
    [CYCLE_INFORMATION] = "Cycle information", [MESSAGE] = "Message",
}
local nanoseconds_per_unit = {[0] = 10, [1] = 100, [2] = 1000}
local profiles = {[SERVO] = "servo", [0x20] = "inverter", [IO] = "I/O"}
local command_alarms = {
    [0x0] = "none", [0x1] = "value out of range, perhaps clamped", [0x8] = "command not supported",
    [0x9] = "value out of range", [0xA] = "conditions not met",
    [0xB] = "sub-command not allowed with this command", [0xC] = "wrong phase",
}
local comm_alarms = {
    [0x0] = "none", [0x1] = "FCS error", [0x2] = "command missing",
    [0x3] = "synchronous frame missing", [0x8] = "FCS error twice in a row",
    [0x9] = "command missing twice in a row", [0xA] = "synchronous frame missing twice in a row",
    [0xB] = "synchronous interval wrong", [0xC] = "watchdog error",
}

-- Fields, by the last part of their filter name.

local fields = {}

local function number(kind, name, label, display, names, mask)
    fields[name] = ProtoField[kind]("mechatrolink." .. name, label, display, names, mask)
end

local function flag(name, label, width, mask)
    fields[name] = ProtoField.bool("mechatrolink." .. name, label, width, nil, mask)
end

local function bytes(name, label)
    fields[name] = ProtoField.bytes("mechatrolink." .. name, label)
end

number("uint8", "dst", "Destination", base.HEX)
number("uint8", "dst_extended", "Destination extended address", base.DEC)
number("uint8", "src", "Source", base.HEX)
number("uint8", "src_extended", "Source extended address", base.DEC)
number("uint16", "control", "Message control", base.HEX)
number("uint16", "length", "Data length", base.DEC, nil, 0x0FFF)
number("uint16", "type", "Frame type", base.HEX, frame_types, 0xF000)
number("uint32", "cycle", "Transmission cycle (ns)", base.DEC)
bytes("data", "Data")

number("uint8", "cmd", "CMD", base.HEX)
number("uint8", "mn", "Master's count", base.DEC, nil, 0x0F)
number("uint8", "sn", "Station's count", base.DEC, nil, 0xF0)
flag("d_alm", "D_ALM", 16, 0x0001)
flag("d_war", "D_WAR", 16, 0x0002)
flag("cmdrdy", "CMDRDY", 16, 0x0004)
flag("alm_clr", "ALM_CLR or ALM_CLR_CMP", 16, 0x0008)
number("uint16", "cmd_id", "CMD_ID", base.DEC, nil, 0x00C0)
number("uint16", "cmd_alm", "CMD_ALM", base.HEX, command_alarms, 0x0F00)
number("uint16", "comm_alm", "COMM_ALM", base.HEX, comm_alarms, 0xF000)

number("uint8", "version", "VER", base.HEX)
flag("sync_mode", "SYNCMODE", 8, 0x02)
flag("subcommands", "SUBCMD", 8, 0x80)
number("uint8", "com_tim", "COM_TIM", base.DEC)
number("uint8", "profile", "Profile", base.HEX, profiles)
number("uint8", "id", "ID_CODE", base.HEX)
number("uint8", "offset", "OFFSET", base.DEC)
number("uint16", "size", "SIZE", base.DEC)
number("uint16", "parameter", "Parameter", base.HEX)
number("uint16", "mode", "Mode", base.HEX)
number("uint16", "index", "Index", base.DEC)
number("uint16", "alarm", "Alarm code", base.HEX)
number("uint32", "address", "Memory address", base.HEX)
bytes("value", "Value")
bytes("outputs", "Outputs")
bytes("inputs", "Inputs")

number("uint32", "svcmd_ctrl", "SVCMD_CTRL", base.HEX)
number("uint32", "svcmd_stat", "SVCMD_STAT", base.HEX)
number("uint32", "svcmd_io", "SVCMD_IO", base.HEX)
flag("pause", "CMD_PAUSE or CMD_PAUSE_CMP", 32, 0x0001)
flag("cancel", "CMD_CANCEL or CMD_CANCEL_CMP", 32, 0x0002)
flag("pos_rdy", "POS_RDY", 32, 0x0400)
flag("pon", "PON", 32, 0x0800)
flag("m_rdy", "M_RDY", 32, 0x1000)
flag("sv_on", "SV_ON", 32, 0x2000)
for _, name in ipairs({"tpos", "tspd", "vff", "tff", "vref", "tqref", "pos_data", "monitor1",
                       "monitor2", "monitor3"}) do
    number("int32", name, name:upper(), base.DEC)
end
for _, name in ipairs({"accr", "decr", "tlim", "vlim", "pos_set_mod", "zret_mode"}) do
    number("uint32", name, name:upper(), base.DEC_HEX)
end
number("uint8", "subcmd", "SUBCMD", base.HEX)
bytes("sub_data", "Sub-command control and data")

protocol.fields = fields

local truncated = ProtoExpert.new("mechatrolink.truncated",
    "The frame is shorter than its header says", expert.group.MALFORMED, expert.severity.ERROR)
local alarm_raised = ProtoExpert.new("mechatrolink.alarm_raised",
    "The station reports an alarm or a warning", expert.group.RESPONSE_CODE, expert.severity.WARN)
protocol.experts = {truncated, alarm_raised}

-- Commands. An argument is {field, offset, size}. A value follows them in the response to a read,
-- and in both directions for a write; its length is the byte at length_at.

local parameter = {{"parameter", 4, 2}, {"size", 6, 1}}
local memory = {{"mode", 5, 1}, {"size", 6, 2}, {"address", 8, 4}}
local servo_parameter = {{"parameter", 12, 2}, {"size", 14, 1}, {"mode", 15, 1}}

local common_commands = {
    [0x00] = {"NOP"},
    [0x01] = {"PRM_RD", parameter, reads = 8, length_at = 6},
    [0x02] = {"PRM_WR", parameter, writes = 8, length_at = 6},
    [0x03] = {"ID_RD", {{"id", 4, 1}, {"offset", 5, 1}, {"size", 6, 2}}, reads = 8, length_at = 6},
    [0x04] = {"CONFIG", {{"mode", 4, 1}}},
    [0x05] = {"ALM_RD", {{"mode", 4, 2}, {"index", 6, 2}}, has_alarms = true},
    [0x06] = {"ALM_CLR", {{"mode", 4, 2}}},
    [0x0D] = {"SYNC_SET"},
    [CONNECT] = {"CONNECT", {{"version", 4, 1}, {"sync_mode", 5, 1}, {"subcommands", 5, 1},
                             {"com_tim", 6, 1}, {"profile", 7, 1}}},
    [0x0F] = {"DISCONNECT"},
    [0x1B] = {"PPRM_RD", parameter, reads = 8, length_at = 6},
    [0x1C] = {"PPRM_WR", parameter, writes = 8, length_at = 6},
    [0x1D] = {"MEM_RD", memory, reads = 12},
    [0x1E] = {"MEM_WR", memory, writes = 12},
}

-- A servo command whose arguments are words from byte 12 on, and whose response has monitors.
local function servo_command(name, ...)
    local arguments = {}
    for place, word in ipairs({...}) do
        if word ~= "" then
            table.insert(arguments, {word, 8 + 4 * place, 4})
        end
    end
    return {name, arguments, is_servo = true, has_monitors = true}
end

local profile_commands = {
    [IO] = {[0x20] = {"DATA_RWA", is_data = true}, [0x21] = {"DATA_RWS", is_data = true}},
    [SERVO] = {
        [0x20] = {"POS_SET", {{"pos_set_mod", 12, 4}, {"pos_data", 16, 4}}, is_servo = true},
        [0x21] = servo_command("BRK_ON"),
        [0x22] = servo_command("BRK_OFF"),
        [0x23] = servo_command("SENS_ON"),
        [0x24] = servo_command("SENS_OFF"),
        [0x30] = servo_command("SMON"),
        [0x31] = servo_command("SV_ON"),
        [0x32] = servo_command("SV_OFF"),
        [0x34] = servo_command("INTERPOLATE", "tpos", "vff", "tff", "", "tlim"),
        [0x35] = servo_command("POSING", "tpos", "tspd", "accr", "decr", "tlim"),
        [0x36] = servo_command("FEED", "", "tspd", "accr", "decr", "tlim"),
        [0x37] = servo_command("EX_FEED", "", "tspd", "accr", "decr", "tlim"),
        [0x39] = servo_command("EX_POSING", "tpos", "tspd", "accr", "decr", "tlim"),
        [0x3A] = servo_command("ZRET", "zret_mode", "tspd", "accr", "decr", "tlim"),
        [0x3C] = servo_command("VELCTRL", "tff", "vref", "accr", "decr", "tlim"),
        [0x3D] = servo_command("TRQCTRL", "vlim", "tqref"),
        [0x40] = {"SVPRM_RD", servo_parameter, reads = 16, length_at = 14, is_servo = true},
        [0x41] = {"SVPRM_WR", servo_parameter, writes = 16, length_at = 14, is_servo = true},
    },
}

local monitors = {{"monitor1", 20, 4}, {"monitor2", 24, 4}, {"monitor3", 28, 4}}

local function find_command(profile, code)
    return common_commands[code] or (profile_commands[profile] or {})[code]
        or {string.format("Command 0x%02X", code), is_data = true}
end

-- A code's meaning depends on the profile in the station's latest CONNECT. Wireshark revisits
-- frames in any order, so each keeps the profile that held when it was first seen.

local station_profiles, frame_profiles = {}, {}

function protocol.init()
    station_profiles, frame_profiles = {}, {}
end

local function profile_for(pinfo, station, payload, is_response)
    if not pinfo.visited then
        if not is_response and payload:len() >= 8 and payload(0, 1):uint() == CONNECT then
            station_profiles[station] = payload(7, 1):uint()
        end
        frame_profiles[pinfo.number] = station_profiles[station]
    end
    return frame_profiles[pinfo.number]
end

-- The payload.

local function add_all(tree, range, names)
    for _, name in ipairs(names) do
        tree:add_le(fields[name], range)
    end
end

local function add_arguments(tree, payload, arguments)
    for _, argument in ipairs(arguments or {}) do
        local name, offset, size = argument[1], argument[2], argument[3]
        if offset + size <= payload:len() then
            tree:add_le(fields[name], payload(offset, size))
        end
    end
end

local function add_value(tree, payload, command, is_response)
    local offset = command.writes or (is_response and command.reads)
    local room = offset and math.min(payload:len(), MAIN_SIZE) - offset or 0
    if room > 0 then
        local length = command.length_at and payload(command.length_at, 1):uint() or room
        tree:add(fields.value, payload(offset, math.min(length, room)))
    end
end

local function add_alarm_codes(tree, payload)
    for offset = 8, math.min(payload:len(), MAIN_SIZE) - 2, 2 do
        if payload(offset, 2):le_uint() ~= 0 then
            tree:add_le(fields.alarm, payload(offset, 2))
        end
    end
end

local function add_servo_words(tree, payload, is_response)
    local word = payload(4, 4)
    local control = tree:add_le(is_response and fields.svcmd_stat or fields.svcmd_ctrl, word)
    add_all(control, word, {"pause", "cancel"})
    if is_response then
        add_all(control, word, {"pos_rdy", "pon", "m_rdy", "sv_on"})
    end
    tree:add_le(fields.svcmd_io, payload(8, 4))
end

-- Returns what the status adds to the summary.
local function add_status(tree, status)
    add_all(tree, status, {"d_alm", "d_war", "cmdrdy", "alm_clr", "cmd_id", "cmd_alm", "comm_alm"})
    local low, high = status:range(0, 1), status:range(1, 1)
    local function describe(field, code, names)
        return code == 0 and "" or string.format(", %s %X (%s)", field, code, names[code] or "?")
    end
    local text = describe("CMD_ALM", high:bitfield(4, 4), command_alarms)
        .. describe("COMM_ALM", high:bitfield(0, 4), comm_alarms)
        .. (low:bitfield(7, 1) == 1 and ", device alarm" or "")
        .. (low:bitfield(6, 1) == 1 and ", device warning" or "")
    if text ~= "" then
        tree:add_proto_expert_info(alarm_raised)
    end
    return text
end

-- Returns the summary.
local function dissect_payload(tree, payload, profile, is_response)
    local command = find_command(profile, payload(0, 1):uint())
    local summary = command[1]
    tree:add(fields.cmd, payload(0, 1)):append_text(" (" .. command[1] .. ")")
    add_all(tree, payload(1, 1), {"mn", "sn"})
    if is_response then
        summary = summary .. " response" .. add_status(tree, payload(2, 2))
    else
        add_all(tree, payload(2, 2), {"alm_clr", "cmd_id"})
    end

    if command.is_servo and payload:len() >= 12 then
        add_servo_words(tree, payload, is_response)
    end
    add_arguments(tree, payload, is_response and command.has_monitors and monitors or command[2])
    add_value(tree, payload, command, is_response)
    if command.has_alarms and is_response then
        add_alarm_codes(tree, payload)
    end
    if command.is_data then
        tree:add(is_response and fields.inputs or fields.outputs, payload(4))
    elseif profile == SERVO and payload:len() > MAIN_SIZE + 1 then
        local sub = payload(MAIN_SIZE, 1)
        tree:add(fields.subcmd, sub):append_text(" (" .. find_command(SERVO, sub:uint())[1] .. ")")
        tree:add(fields.sub_data, payload(MAIN_SIZE + 1))
    end
    return summary
end

-- The link. A node is an address with its extended address in the byte above.

local function is_master(node)
    return node == 0x01 or node == 0x02
end

local function is_station(node)
    return node % 256 >= 0x03 and node % 256 <= 0xEF
end

-- Wireshark's address columns take only the kinds of address that it knows.
local function node_address(node)
    return Address.ether(string.format("00:00:00:00:%02X:%02X", math.floor(node / 256), node % 256))
end

-- There is no EtherType, so only the header as a whole tells these frames from Ethernet's.
local function parse_header(buffer)
    if buffer:len() < HEADER_SIZE then
        return nil
    end
    local word = buffer(6, 2):le_uint()
    local header = {
        destination = buffer(0, 2):le_uint(), source = buffer(2, 2):le_uint(),
        type = math.floor(word / 0x1000), length = word % 0x1000,
    }
    local to, from = header.destination, header.source
    local has_master = is_station(from) and is_master(to)
        or is_master(from) and (is_station(to) or is_master(to) or to % 256 == 0xFF)
    local control_fits = header.type == MESSAGE or buffer(4, 2):le_uint() == 0
    return frame_types[header.type] and has_master and control_fits and header or nil
end

local function dissect_link_data(tree, data, frame_type)
    tree:add(fields.data, data())
    local unit = frame_type == CYCLE_INFORMATION and data:len() == 8
        and nanoseconds_per_unit[data(7, 1):uint()]
    if unit then
        tree:add(fields.cycle, data(0, 2), data(0, 2):le_uint() * unit)
    end
end

local function dissect(buffer, pinfo, root)
    local header = parse_header(buffer)
    if not header then
        return false
    end
    local tree = root:add(protocol, buffer())
    add_arguments(tree, buffer, {{"dst", 0, 1}, {"dst_extended", 1, 1}, {"src", 2, 1},
        {"src_extended", 3, 1}, {"control", 4, 2}, {"length", 6, 2}, {"type", 6, 2}})
    local summary = frame_types[header.type]

    if HEADER_SIZE + header.length > buffer:len() then
        tree:add_proto_expert_info(truncated)
    elseif header.type == DATA and header.length >= 8 then
        local payload = buffer(HEADER_SIZE, header.length):tvb()
        local is_response = is_station(header.source)
        local station = is_response and header.source or header.destination
        local profile = profile_for(pinfo, station, payload, is_response)
        summary = dissect_payload(tree, payload, profile, is_response)
    elseif header.length > 0 then
        dissect_link_data(tree, buffer(HEADER_SIZE, header.length):tvb(), header.type)
    end
    pinfo.cols.protocol = "M-III"
    pinfo.src = node_address(header.source)
    pinfo.dst = node_address(header.destination)
    pinfo.cols.info = summary
    return true
end

protocol:register_heuristic("eth", dissect)
