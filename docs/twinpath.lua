-- A Wireshark dissector for twinpath's IPv4 options, and for the wrapper of an IPv6 packet.
--
--     tshark -X lua_script:twinpath.lua -r capture.pcap -V
--
-- To keep it, copy it into Wireshark's personal Lua plugins folder.

-- Generated from the P4 source by p4/wire.py. A field has its first byte, its bytes and its mask.
local wire = {
    OPTION_NOP = 1,
    OPTION_PATH_ID = 154,
    OPTION_REQUEST = 155,
    OPTION_SOURCE_ROUTE = 156,
    OPTION_OWNER = 157,
    OPTION_MARK = 158,
    MARK_BYTES = 8,
    FLOW_BYTES = 4,
    WRAPPER_FLAG = 0x8000,
    ON_PATH_B = 0x4000,
    request_selector = { 2, 1, 0xff },
    mark_epoch = { 2, 1, 0xff },
    mark_repairs = { 3, 1, 0xc0 },
    mark_tag = { 3, 2, 0x3fff },
    mark_sequence = { 5, 3, 0xffffff },
    flow_first_switch = { 0, 2, 0xffff },
    flow_incarnation = { 2, 2, 0xffff },
    owner_node = { 2, 2, 0xffff },
    path_id_id = { 2, 4, 0xffffffff },
    source_route_pointer = { 2, 2, 0xffff },
}

local function part(bytes, field) return bytes(field[1], field[2]) end

local twinpath = Proto("twinpath", "twinpath options")
local f = {
    selector = ProtoField.uint8("twinpath.selector", "Path selector"),
    path_id = ProtoField.uint32("twinpath.path_id", "Residual path ID", base.HEX),
    pointer = ProtoField.uint16("twinpath.route.pointer", "Index of the next port"),
    port = ProtoField.uint16("twinpath.route.port", "Egress port"),
    owner = ProtoField.uint16("twinpath.owner", "Switch of the chosen owner"),
    source_class = ProtoField.uint16("twinpath.wrapper.source_class", "Class of the source"),
    destination_class = ProtoField.uint16(
        "twinpath.wrapper.destination_class", "Class of the destination"),
    epoch = ProtoField.uint8("twinpath.mark.epoch", "Epoch"),
    repaired = ProtoField.bool("twinpath.mark.repaired", "Repaired", 8, nil, wire.mark_repairs[3]),
    repairs = ProtoField.uint8("twinpath.mark.repairs", "Repairs", base.DEC, nil, wire.mark_repairs[3]),
    tag = ProtoField.uint16("twinpath.mark.tag", "Tag", base.DEC, nil, wire.mark_tag[3]),
    sequence = ProtoField.uint24("twinpath.mark.sequence", "Sequence number"),
    first_switch = ProtoField.uint16(
        "twinpath.mark.first_switch", "First switch", base.DEC, nil, wire.ON_PATH_B - 1),
    path_b = ProtoField.bool("twinpath.mark.path_b", "On path b", 16, nil, wire.ON_PATH_B),
    incarnation = ProtoField.uint16("twinpath.mark.incarnation", "Incarnation"),
}
twinpath.fields = f
local bad_length = ProtoExpert.new(
    "twinpath.bad_length", "Bad option length", expert.group.MALFORMED, expert.severity.ERROR)
twinpath.experts = { bad_length }

local COPY_BYTES = wire.MARK_BYTES + wire.FLOW_BYTES

-- By option type: its name, whether a length is right for it, and how to show its fields.
local options = {
    [wire.OPTION_PATH_ID] = { "Residual path ID", function(n) return n == 6 end, function(tree, option)
        tree:add(f.path_id, part(option, wire.path_id_id))
    end },
    [wire.OPTION_REQUEST] = { "Disjoint path request", function(n) return n == 3 end, function(tree, option)
        tree:add(f.selector, part(option, wire.request_selector))
    end },
    [wire.OPTION_SOURCE_ROUTE] = { "Source route exchange", function(n) return n >= 6 and n % 2 == 0 end,
    function(tree, option)
        local pointer = part(option, wire.source_route_pointer)
        tree:add(f.pointer, pointer)
        for index = 0, (option:len() - 6) / 2 do
            local item = tree:add(f.port, option(4 + 2 * index, 2))
            if index == pointer:uint() then item:append_text(" (next)") end
        end
    end },
    [wire.OPTION_OWNER] = { "Owner", function(n) return n == 4 end, function(tree, option)
        tree:add(f.owner, part(option, wire.owner_node))
    end },
    [wire.OPTION_MARK] = { "Mark", function(n) return n == wire.MARK_BYTES or n == COPY_BYTES end,
    function(tree, option)
        tree:add(f.epoch, part(option, wire.mark_epoch))
        tree:add(f.repaired, part(option, wire.mark_repairs))
        tree:add(f.repairs, part(option, wire.mark_repairs))
        tree:add(f.tag, part(option, wire.mark_tag))
        if option:len() == COPY_BYTES then
            local flow = option(wire.MARK_BYTES):tvb()
            tree:add(f.sequence, part(option, wire.mark_sequence))
            tree:add(f.first_switch, part(flow, wire.flow_first_switch))
            tree:add(f.path_b, part(flow, wire.flow_first_switch))
            tree:add(f.incarnation, part(flow, wire.flow_incarnation))
        end
    end },
}

local header_length = Field.new("ip.hdr_len")

-- As in the pipeline, only the options at the front count. The host's own follow them.
function twinpath.dissector(frame, _, root)
    local header = header_length()
    if not header then return end
    local at, stop = header.offset + 20, math.min(header.offset + header.value, frame:len())
    -- IPv4's reserved flag marks a wrapper. Wireshark shows the IPv6 packet in it by itself.
    if at <= stop and frame(header.offset + 6, 2):uint() >= wire.WRAPPER_FLAG then
        local tree = root:add(twinpath, frame(header.offset, 20), "twinpath: IPv6 wrapper")
        tree:add(f.source_class, frame(header.offset + 12, 2))
        tree:add(f.destination_class, frame(header.offset + 16, 2))
    end
    while at + 2 <= stop and options[frame(at, 1):uint()] do
        local known, length = options[frame(at, 1):uint()], frame(at + 1, 1):uint()
        local tree = root:add(twinpath, frame(at, math.min(length, stop - at)), "twinpath: " .. known[1])
        if at + length > stop or not known[2](length) then
            tree:add_proto_expert_info(bad_length)
            return
        end
        known[3](tree, frame(at, length):tvb())
        at = at + length + (-length % 4)
    end
end

register_postdissector(twinpath)
