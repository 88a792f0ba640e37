-- A Wireshark dissector for version 1 of nbfec's datagrams. It finds them on any UDP port that
-- no other dissector claims.
--
--     tshark -X lua_script:nbfec.lua -r capture.pcap
--
-- Or copy it to ~/.local/lib/wireshark/plugins. It checks neither checksums nor tags.

local nbfec = Proto("nbfec", "nbfec forward error correction")

local HEADER_SIZE, CHECKSUM_SIZE, TAG_SIZE = 28, 4, 16
local FILES, PIPE, REPORT, THANKS, STREAM = 0, 2, 3, 4, 5
local types = {[0] = "files", "end", "pipe", "report", "thanks", "stream"}
local profiles = {[0] = "fountain", "paper"}

local fields = {
    version = ProtoField.uint8("nbfec.version", "Version", base.DEC, nil, 0x0F),
    keyed = ProtoField.bool("nbfec.keyed", "Keyed", 8, nil, 0x80),
    type = ProtoField.uint8("nbfec.type", "Type", base.DEC, types, 0x70),
    profile = ProtoField.uint8("nbfec.profile", "Profile", base.DEC, profiles, 0x0F),
    sequence = ProtoField.uint64("nbfec.sequence", "Sequence"),
    transfer = ProtoField.uint64("nbfec.transfer", "Transfer", base.HEX),
    id = ProtoField.uint32("nbfec.id", "Packet id"),
    k = ProtoField.uint16("nbfec.k", "Source packets (K)"),
    repair = ProtoField.bool("nbfec.repair", "Repair"),
    wants_reports = ProtoField.bool("nbfec.wants_reports", "Asks for reports", 16, nil, 1),
    segment = ProtoField.uint16("nbfec.segment", "Segment"),
    block = ProtoField.uint16("nbfec.block", "Block"),
    blocks = ProtoField.uint16("nbfec.blocks", "Blocks"),
    latency = ProtoField.uint16("nbfec.latency", "Latency budget (ms)"),
    first = ProtoField.uint32("nbfec.first", "First number of the block"),
    receiver = ProtoField.uint64("nbfec.receiver", "Receiver", base.HEX),
    finishing = ProtoField.bool("nbfec.finishing", "Finishing", 32, nil, 1),
    name = ProtoField.string("nbfec.name", "Receiver's name"),
    payload = ProtoField.bytes("nbfec.payload", "Payload"),
    checksum = ProtoField.uint32("nbfec.checksum", "Checksum", base.HEX),
    tag = ProtoField.bytes("nbfec.tag", "Tag"),
}
nbfec.fields = fields
local too_short = ProtoExpert.new("nbfec.short", "Cut short", expert.group.MALFORMED,
                                  expert.severity.ERROR)
nbfec.experts = {too_short}

-- Adds bytes 16 to 27 of a datagram that carries a packet, and returns their summary.
local function add_packet_fields(tree, bytes, kind)
    local id, k = bytes(16, 4):uint(), bytes(20, 2):uint()
    local repair = k > 0 and id >= k
    tree:add(fields.id, bytes(16, 4))
    tree:add(fields.k, bytes(20, 2))
    tree:add(fields.repair, repair):set_generated()
    local packet = string.format(", %s %.0f", repair and "repair" or "source", id)
    if kind == STREAM then
        tree:add(fields.latency, bytes(22, 2))
        tree:add(fields.first, bytes(24, 4))
        return string.format(", block from %.0f", bytes(24, 4):uint()) .. packet
    end
    tree:add(kind == PIPE and fields.segment or fields.wants_reports, bytes(22, 2))
    tree:add(fields.block, bytes(24, 2))
    tree:add(fields.blocks, bytes(26, 2))
    return string.format(", block %d of %d", bytes(24, 2):uint(), bytes(26, 2):uint()) .. packet
end

local function add_body(tree, bytes, kind, keyed)
    local trailer = keyed and TAG_SIZE or CHECKSUM_SIZE
    local size = bytes:reported_len() - HEADER_SIZE - trailer
    if size < 0 then
        tree:add_proto_expert_info(too_short)
    elseif bytes:len() == bytes:reported_len() then
        local is_name = kind == REPORT and not keyed
        if size > 0 then
            tree:add(is_name and fields.name or fields.payload, bytes(HEADER_SIZE, size))
        end
        tree:add(keyed and fields.tag or fields.checksum, bytes(HEADER_SIZE + size, trailer))
    end
end

function nbfec.dissector(bytes, info, root)
    if bytes:len() < HEADER_SIZE or bytes(0, 2):uint() ~= 0xFEC1 then
        return 0
    end
    local keyed, kind = bytes(2, 1):bitfield(0, 1) == 1, bytes(2, 1):bitfield(1, 3)
    local tree = root:add(nbfec, bytes())
    tree:add(fields.version, bytes(1, 1))
    for _, field in ipairs({fields.keyed, fields.type, fields.profile}) do
        tree:add(field, bytes(2, 1))
    end
    tree:add(fields.sequence, bytes(3, 5))
    tree:add(fields.transfer, bytes(8, 8))

    local summary = (keyed and "keyed " or "") .. (types[kind] or "unknown type")
    if kind == FILES or kind == PIPE or kind == STREAM then
        summary = summary .. add_packet_fields(tree, bytes, kind)
    elseif kind == REPORT or kind == THANKS then
        tree:add(fields.receiver, bytes(16, 8))
        tree:add(fields.finishing, bytes(24, 4))
    end
    add_body(tree, bytes, kind, keyed)
    info.cols.protocol = "nbfec"
    info.cols.info = summary
    return bytes:len()
end

nbfec:register_heuristic("udp", function(bytes, info, root)
    return nbfec.dissector(bytes, info, root) > 0
end)
DissectorTable.get("udp.port"):add_for_decode_as(nbfec)
