-- A Wireshark dissector for twinpath's IPv4 options, and for the wrapper of an IPv6 packet.
--
--     tshark -X lua_script:twinpath.lua -r capture.pcap -V
--
-- To keep it, copy it into Wireshark's personal Lua plugins folder.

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
    repaired = ProtoField.bool("twinpath.mark.repaired", "Repaired", 16, nil, 0xc000),
    repairs = ProtoField.uint16("twinpath.mark.repairs", "Repairs", base.DEC, nil, 0xc000),
    tag = ProtoField.uint16("twinpath.mark.tag", "Tag", base.DEC, nil, 0x3fff),
    sequence = ProtoField.uint24("twinpath.mark.sequence", "Sequence number"),
    first_switch = ProtoField.uint16("twinpath.mark.first_switch", "First switch", base.DEC, nil, 0x3fff),
    path_b = ProtoField.bool("twinpath.mark.path_b", "On path b", 16, nil, 0x4000),
    incarnation = ProtoField.uint16("twinpath.mark.incarnation", "Incarnation"),
}
twinpath.fields = f
local bad_length = ProtoExpert.new(
    "twinpath.bad_length", "Bad option length", expert.group.MALFORMED, expert.severity.ERROR)
twinpath.experts = { bad_length }

-- By option type: its name, whether a length is right for it, and how to show its fields.
local options = {
    [154] = { "Residual path ID", function(n) return n == 6 end, function(tree, option)
        tree:add(f.path_id, option(2, 4))
    end },
    [155] = { "Disjoint path request", function(n) return n == 3 end, function(tree, option)
        tree:add(f.selector, option(2, 1))
    end },
    [156] = { "Source route exchange", function(n) return n >= 6 and n % 2 == 0 end,
    function(tree, option)
        tree:add(f.pointer, option(2, 2))
        for index = 0, (option:len() - 6) / 2 do
            local item = tree:add(f.port, option(4 + 2 * index, 2))
            if index == option(2, 2):uint() then item:append_text(" (next)") end
        end
    end },
    [157] = { "Owner", function(n) return n == 4 end, function(tree, option)
        tree:add(f.owner, option(2, 2))
    end },
    [158] = { "Mark", function(n) return n == 8 or n == 12 end, function(tree, option)
        tree:add(f.epoch, option(2, 1))
        tree:add(f.repaired, option(3, 2))
        tree:add(f.repairs, option(3, 2))
        tree:add(f.tag, option(3, 2))
        if option:len() == 12 then
            tree:add(f.sequence, option(5, 3))
            tree:add(f.first_switch, option(8, 2))
            tree:add(f.path_b, option(8, 2))
            tree:add(f.incarnation, option(10, 2))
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
    if at <= stop and frame(header.offset + 6, 1):uint() >= 0x80 then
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
