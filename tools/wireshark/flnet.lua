-- A Wireshark dissector for FL-net (OPCN-2).
--
--     wireshark -X lua_script:flnet.lua CAPTURE
--
-- or copy it into Wireshark's personal Lua plugins folder. The layouts of the names, of the
-- acknowledgement block and of vendor messages, and the bits of M_CTL and MODE, are unconfirmed:
-- see docs/flnet.md.

local flnet = Proto("flnet", "FL-net (OPCN-2)")

local HEADER_SIZE, PIECE_SIZE, NAME_SIZE, ACK_HEADER_SIZE, ACK_SIZE = 64, 1024, 10, 4, 16
local TOKEN, CYCLIC, PARTICIPATION, TRIGGER = 65000, 65001, 65002, 65012
local READ_PARAMETERS, VENDOR, RESPONSE_OFFSET, LAST_TRANSPARENT = 65007, 65016, 200, 59999

local codes = {
    [TOKEN] = "Token",
    [CYCLIC] = "Cyclic data",
    [PARTICIPATION] = "Participation request",
    [TRIGGER] = "Trigger",
}
for code, service in pairs({
    [65003] = "Byte block read",
    [65004] = "Byte block write",
    [65005] = "Word block read",
    [65006] = "Word block write",
    [READ_PARAMETERS] = "Parameter read",
    [65008] = "Parameter write",
    [65009] = "Stop",
    [65010] = "Run",
    [65011] = "Profile read",
    [65013] = "Log read",
    [65014] = "Log clear",
    [65015] = "Echo",
    [VENDOR] = "Vendor message",
}) do
    codes[code] = service .. " request"
    codes[code + RESPONSE_OFFSET] = service .. " response"
end

local results = { [0] = "Good", "Error", "Not implemented" }
local ack_statuses = {
    "Delivered",
    "Buffer full",
    "Not initialised",
    [5] = "Sequence version error",
    [6] = "Format error",
}

local fields = {}

local function declare(kind, name, label, ...)
    local field = ProtoField[kind]("flnet." .. name, label, ...)
    fields[#fields + 1] = field
    return field
end

-- A layout is a list of these.
local function number(offset, size, name, label, display, names)
    local field = declare("uint" .. 8 * size, name, label, display or base.DEC, names)
    return { offset = offset, size = size, field = field, parts = {} }
end

local function text(offset, name, label)
    return { offset = offset, size = NAME_SIZE, field = declare("string", name, label), parts = {} }
end

local function flags(offset, size, name, label, bits)
    local entry = number(offset, size, name, label, base.HEX)
    for index, bit in ipairs(bits) do
        entry.parts[index] = declare("bool", name .. "." .. bit[2], bit[3], 8 * size, nil, bit[1])
    end
    return entry
end

local header_layout = {
    number(4, 4, "tfl", "Total length (TFL)"),
    number(11, 1, "src", "Source node"),
    number(15, 1, "dst", "Destination node"),
    number(16, 4, "v_seq", "Sequence version (V_SEQ)", base.HEX),
    number(20, 4, "seq", "Sequence number (SEQ)"),
    flags(24, 4, "m_ctl", "Control (M_CTL)", {
        { 0x08000000, "acks", "Has acknowledgements" },
        { 0x02000000, "to_one", "1:1" },
        { 0x01000000, "to_all", "1:n" },
    }),
    flags(28, 2, "uls", "Upper-layer status (ULS)", {
        { 0x8000, "running", "Running" },
        { 0x4000, "alarm", "Alarm" },
        { 0x2000, "warning", "Warning" },
    }),
    number(30, 2, "m_sz", "Block size (M_SZ)"),
    number(32, 4, "m_add", "Block address (M_ADD)", base.HEX),
    number(36, 1, "mft", "Frame gap in 100 us (MFT)"),
    number(37, 1, "m_rlt", "Result (M_RLT)", base.DEC, results),
    number(40, 2, "tcd", "Transaction code (TCD)", base.DEC, codes),
    number(42, 2, "ver", "Program version (VER)"),
    number(44, 2, "c_ad1", "Area 1 start (C_AD1)"),
    number(46, 2, "c_sz1", "Area 1 words (C_SZ1)"),
    number(48, 2, "c_ad2", "Area 2 start (C_AD2)"),
    number(50, 2, "c_sz2", "Area 2 words (C_SZ2)"),
    number(52, 2, "mode", "Mode (MODE)", base.HEX),
    number(54, 1, "p_type", "Protocol type (P_TYPE)", base.HEX),
    number(55, 1, "pri", "Priority (PRI)"),
    number(56, 1, "cbn", "Piece (CBN)"),
    number(57, 1, "tbn", "Pieces (TBN)"),
    number(58, 2, "bsize", "Frame length (BSIZE)"),
    flags(60, 1, "lks", "Link status (LKS)", {
        { 0x80, "overlap", "Ranges overlap" },
        { 0x40, "configured", "Ranges configured" },
        { 0x20, "valid", "Data valid" },
        { 0x10, "stalled", "Application stalled" },
    }),
    number(61, 1, "tw", "Token watchdog in ms (TW)"),
    number(62, 2, "rct", "Allowed refresh cycle in ms (RCT)"),
}

local names_layout = {
    text(0, "name", "Node name"),
    text(10, "vendor", "Vendor name"),
    text(20, "model", "Model name"),
}

local ack_layout = {
    number(0, 2, "ack.tcd", "Transaction code", base.DEC, codes),
    number(2, 2, "ack.status", "Status", base.DEC, ack_statuses),
    number(7, 1, "ack.node", "Sender of the message"),
    number(8, 4, "ack.v_seq", "Sequence version", base.HEX),
    number(12, 4, "ack.seq", "Sequence number"),
}

local PARAMETERS_SIZE = 56
local parameters_layout = {
    number(30, 2, "parameters.c_ad1", "Area 1 start"),
    number(32, 2, "parameters.c_sz1", "Area 1 words"),
    number(34, 2, "parameters.c_ad2", "Area 2 start"),
    number(36, 2, "parameters.c_sz2", "Area 2 words"),
    number(38, 1, "parameters.tw", "Token watchdog in ms"),
    number(40, 1, "parameters.mft", "Frame gap in 100 us"),
    number(42, 1, "parameters.lks", "Link status", base.HEX),
    number(46, 2, "parameters.uls", "Upper-layer status", base.HEX),
    number(48, 2, "parameters.rct", "Allowed refresh cycle in ms"),
    number(50, 2, "parameters.cycle", "Latest cycle in ms"),
    number(52, 2, "parameters.cycle_max", "Longest cycle in ms"),
    number(54, 2, "parameters.cycle_min", "Shortest cycle in ms"),
}

local ack_field = declare("none", "ack", "Acknowledgement")
local area_fields = { declare("bytes", "area1", "Area 1"), declare("bytes", "area2", "Area 2") }
local subcode_field = declare("bytes", "subcode", "Subcode")
local data_field = declare("bytes", "data", "Data")
flnet.fields = fields

local malformed =
    ProtoExpert.new("flnet.malformed", "Malformed", expert.group.MALFORMED, expert.severity.ERROR)
flnet.experts = { malformed }

local function add_layout(tree, buffer, start, layout, little_endian)
    for _, entry in ipairs(layout) do
        local range = buffer(start + entry.offset, entry.size)
        local add = little_endian and tree.add_le or tree.add
        local item = add(tree, entry.field, range)
        for _, part in ipairs(entry.parts) do
            item:add(part, range)
        end
    end
end

local function add_bytes(tree, field, buffer, start, size)
    if size > 0 then
        tree:add(field, buffer(start, size))
    end
end

-- Each of the next three returns words for the summary, or nil and what is wrong.

-- The ranges and CBN say how much data a piece has, so any surplus is acknowledgements.
local function dissect_piece(tree, buffer)
    local area1_size = 2 * buffer(46, 2):uint()
    local total = area1_size + 2 * buffer(50, 2):uint()
    local piece, pieces = buffer(56, 1):uint(), buffer(57, 1):uint()
    if pieces ~= math.max(1, math.ceil(total / PIECE_SIZE)) or piece < 1 or piece > pieces then
        return nil, "CBN or TBN does not fit the ranges"
    end
    if total > 0 and buffer:len() == HEADER_SIZE and buffer(58, 2):uint() == HEADER_SIZE then
        return " without its data"
    end
    local before = (piece - 1) * PIECE_SIZE
    local size = math.min(PIECE_SIZE, total - before)
    local surplus = buffer:len() - HEADER_SIZE - size
    if surplus < 0 or (surplus > 0 and surplus % ACK_SIZE ~= ACK_HEADER_SIZE) then
        return nil, "The length does not fit the ranges"
    end

    local start = HEADER_SIZE + surplus
    for at = HEADER_SIZE + ACK_HEADER_SIZE, start - ACK_SIZE, ACK_SIZE do
        add_layout(tree:add(ack_field, buffer(at, ACK_SIZE)), buffer, at, ack_layout)
    end
    local in_area1 = math.max(0, math.min(size, area1_size - before))
    add_bytes(tree, area_fields[1], buffer, start, in_area1)
    add_bytes(tree, area_fields[2], buffer, start + in_area1, size - in_area1)
    return string.format(" %d/%d, %d bytes%s", piece, pieces, size, surplus > 0 and ", ACK" or "")
end

local function dissect_join(tree, buffer)
    if buffer:len() >= HEADER_SIZE + #names_layout * NAME_SIZE then
        add_layout(tree, buffer, HEADER_SIZE, names_layout)
    end
    return ""
end

local function dissect_message(tree, buffer, code)
    local start = HEADER_SIZE
    local size = buffer:len() - start
    if buffer(4, 4):uint() ~= buffer:len() or buffer(58, 2):uint() ~= buffer:len() then
        return nil, "TFL or BSIZE is not the length of the frame"
    end
    if code == READ_PARAMETERS + RESPONSE_OFFSET and size >= PARAMETERS_SIZE then
        add_layout(tree, buffer, start, names_layout)
        add_layout(tree, buffer, start, parameters_layout, true)
        start = start + PARAMETERS_SIZE
    elseif (code == VENDOR or code == VENDOR + RESPONSE_OFFSET) and size >= NAME_SIZE + 6 then
        tree:add(names_layout[2].field, buffer(start, NAME_SIZE))
        tree:add(subcode_field, buffer(start + NAME_SIZE, 6))
        start = start + NAME_SIZE + 6
    end
    add_bytes(tree, data_field, buffer, start, buffer:len() - start)
    local result = buffer(37, 1):uint()
    return string.format(", SEQ %d, %d bytes%s", buffer(20, 4):uint(), size,
        result ~= 0 and ", " .. (results[result] or "Unknown result") or "")
end

local function dissect_body(tree, buffer, code)
    if code == TOKEN and buffer:len() == HEADER_SIZE then
        return ""
    elseif code == TOKEN or code == CYCLIC then
        return dissect_piece(tree, buffer)
    elseif code == TRIGGER or code == PARTICIPATION then
        return dissect_join(tree, buffer)
    end
    return dissect_message(tree, buffer, code)
end

function flnet.dissector(buffer, packet, root)
    if buffer:len() < 4 or buffer(0, 4):string() ~= "FACN" then
        return 0
    end
    packet.cols.protocol = "FL-net"
    local tree = root:add(flnet, buffer())
    local summary, details, flaw = "Frame", nil, "Shorter than the 64-byte header"

    if buffer:len() >= HEADER_SIZE then
        local code = buffer(40, 2):uint()
        local kind = codes[code] or
            string.format("%s %d", code <= LAST_TRANSPARENT and "Transparent" or "Reserved", code)
        summary = string.format("%d > %d %s", buffer(11, 1):uint(), buffer(15, 1):uint(), kind)
        add_layout(tree, buffer, 0, header_layout)
        details, flaw = dissect_body(tree, buffer, code)
    end
    if flaw then
        tree:add_proto_expert_info(malformed, flaw)
    end
    packet.cols.info = summary .. (details or " [malformed]")
    return buffer:len()
end

for port = 55000, 55002 do
    DissectorTable.get("udp.port"):add(port, flnet)
end
