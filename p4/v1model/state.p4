// The stages' registers and hash on v1model. No register is written twice for one packet.

// Numbers a probe that leaves, or notes the number of one that returns.
control ProbeCounter(in bit<8> port_index, in bool sending, in bit<32> now,
                     in bit<32> spacing, inout bit<16> number, out bit<16> misses) {
    register<bit<32>>(MAX_FABRIC_PORTS) counted_at;
    register<bit<16>>(MAX_FABRIC_PORTS) sent;
    register<bit<16>>(MAX_FABRIC_PORTS) answered;

    apply {
        bit<32> index = (bit<32>)port_index;
        misses = 0;
        if (sending) {
            bit<32> last;
            counted_at.read(last, index);
            sent.read(number, index);
            if (now - last >= spacing) {
                number = number + 1;
                counted_at.write(index, now);
                sent.write(index, number);
            }
            answered.read(misses, index);
            misses = number - misses;
            // An echo from before this switch restarted can carry a number not yet sent.
            if (misses >= 0x8000) {
                misses = 0;
                answered.write(index, number);
            }
        } else {
            answered.write(index, number);
        }
    }
}

// Gives the vector as it was, and then changes it.
control DeadPorts(in port_set_t died, in port_set_t revived, out port_set_t before) {
    register<port_set_t>(1) vector;

    apply {
        vector.read(before, 0);
        if (died | revived != 0) {
            vector.write(0, (before | died) & ~revived);
        }
    }
}

// The round in which each source's exploration was last flooded. Rounds are never 0.
control FloodMemory(in switch_t source, in bit<16> round, out bool is_first) {
    register<bit<16>>(MAX_SWITCHES) flooded;

    apply {
        bit<16> last;
        flooded.read(last, (bit<32>)source);
        flooded.write((bit<32>)source, round);
        is_first = last != round;
    }
}

control SequenceCounter(in switch_t destination, out bit<24> sequence) {
    register<bit<24>>(MAX_SWITCHES) next;

    apply {
        next.read(sequence, (bit<32>)destination);
        next.write((bit<32>)destination, sequence + 1);
    }
}

// A slot holds the last packet delivered through it. Incarnations are never 0, so an unused
// slot matches no packet.
control DuplicateWindow(in bit<32> slot, in bit<16> incarnation, in bit<24> sequence,
                        out bool seen) {
    register<bit<40>>(WINDOW_SLOTS) slots;

    apply {
        bit<40> last;
        slots.read(last, slot);
        seen = last[39:24] == incarnation && last[23:0] - sequence < LATE_HORIZON;
        if (!seen) {
            slots.write(slot, incarnation ++ sequence);
        }
    }
}

// Allows `budget` packets in each period of 2^16 microseconds.
control RateLimit(in bit<32> now, in bit<16> budget, out bool allowed) {
    register<bit<32>>(1) period_and_count;

    apply {
        bit<32> last;
        period_and_count.read(last, 0);
        bit<16> count = 0;
        if (last[31:16] == now[31:16]) {
            count = last[15:0];
        }
        allowed = count < budget;
        if (allowed) {
            period_and_count.write(0, now[31:16] ++ (count + 1));
        }
    }
}

// Fragments hash without ports, so that those of one datagram stay together.
control FlowHash(in headers_t hdr, in metadata_t meta, out tag_t hashed) {
    apply {
        bit<32> ports = 0;
        if (hdr.ipv4.more_fragments == 0) {
            ports = meta.src_port ++ meta.dst_port;
        }
        hash(hashed, HashAlgorithm.crc32, 32w0,
             { hdr.ipv4.src, hdr.ipv4.dst, hdr.ipv4.protocol, ports }, 32w32768);
    }
}
