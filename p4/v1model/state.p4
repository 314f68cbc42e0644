// The stages' registers and hash on v1model, but for `RateLimit`, which is in credit.p4.
// No register is written twice for one packet.

// Counts a probe unless the last one that counted came after `not_since`.
control Pace(in bit<8> port_index, in bit<32> now, in bit<32> not_since, out bit<1> counts) {
    register<bit<32>, bit<8>>(MAX_FABRIC_PORTS) counted_at;

    apply {
        bit<32> last;
        counted_at.read(last, port_index);
        counts = 0;
        if (now - last >= now - not_since) {
            counts = 1;
            counted_at.write(port_index, now);
        }
    }
}

// Counts one more for a port, and gives the count.
control Tally(in bit<8> port_index, out bit<16> count) {
    register<bit<16>, bit<8>>(MAX_FABRIC_PORTS) counts;

    apply {
        counts.read(count, port_index);
        count = count + 1;
        counts.write(port_index, count);
    }
}

// Counts the probes that have left a port since its last echo. The count stays positive.
control Silence(in bit<8> port_index, in bool grows, in bool ends, inout bit<16> probes) {
    register<bit<16>, bit<8>>(MAX_FABRIC_PORTS) unanswered;

    apply {
        if (grows) {
            unanswered.read(probes, port_index);
            if (probes < 0x7fff) { probes = probes + 1; }
            unanswered.write(port_index, probes);
        } else if (ends) {
            unanswered.write(port_index, 0);
        }
    }
}

// Keeps a round trip that is not 0, or else gives the one that it has.
control RoundTripMemory(in bit<8> port_index, inout bit<32> round_trip) {
    register<bit<32>, bit<8>>(MAX_FABRIC_PORTS) round_trips;

    apply {
        if (round_trip == 0) {
            round_trips.read(round_trip, port_index);
        } else {
            round_trips.write(port_index, round_trip);
        }
    }
}

// Gives one of the two vectors as it was, and then changes it.
control DeadPorts(in bit<1> which, in bool kills, in bool revives, in port_set_t port_bit,
                  out port_set_t before) {
    register<port_set_t, bit<1>>(2) vectors;

    apply {
        vectors.read(before, which);
        if (kills || revives) {
            vectors.write(which, kills ? before | port_bit : before & ~port_bit);
        }
    }
}

// The round in which each source's exploration was last flooded. Rounds are never 0.
control FloodMemory(in node_t source, in bit<16> round, out bit<1> is_first) {
    register<bit<16>, node_t>(MAX_SWITCHES) flooded;

    apply {
        bit<16> last;
        flooded.read(last, source);
        flooded.write(source, round);
        is_first = (bit<1>)(last != round);
    }
}

control SequenceCounter(in node_t destination, out bit<32> sequence) {
    register<bit<32>, node_t>(MAX_SWITCHES) next;

    apply {
        next.read(sequence, destination);
        next.write(destination, sequence + 1);
    }
}

// A slot holds the last packet delivered through it, and when that was. Incarnations are never 0, so
// an unused slot matches no packet.
//
// After a long outage the numbers may have gone more than halfway round, and so seem old. A slot that
// has rested for about two minutes, which no packet outlives, therefore takes any other number.
control DuplicateWindow(in bit<32> slot, in bit<16> incarnation, in bit<24> sequence, in bit<48> now,
                        out bit<1> seen) {
    register<bit<64>, bit<32>>(WINDOW_SLOTS) slots;

    apply {
        bit<64> last;
        slots.read(last, slot);
        bit<24> behind = last[23:0] - sequence;
        seen = (bit<1>)(last[39:24] == incarnation &&
                        (behind == 0 || (behind < 1 << 23 && now[47:24] - last[63:40] < 8)));
        if (seen == 0) {
            slots.write(slot, now[47:24] ++ incarnation ++ sequence);
        }
    }
}

// Fragments hash without ports, so that those of one datagram stay together.
control FlowHash(in headers_t hdr, in metadata_t meta, out bit<16> hashed) {
    apply {
        bit<32> ports = 0;
        if (MORE_FRAGMENTS == 0) {
            ports = meta.src_port ++ meta.dst_port;
        }
        hash(hashed, HashAlgorithm.crc32, 32w0,
             { hdr.ipv4.src, hdr.ipv4.dst, hdr.ipv4.protocol, ports }, 32w32768);
    }
}
