// The stages' registers and hash on Tofino. v1model/state.p4 says what each is for.
//
// A register's logic has two comparisons, two operands from the packet and one result.

control Pace(in bit<8> port_index, in bit<32> now, in bit<32> not_since, out bit<1> counts) {
    Register<int<32>, bit<8>>(MAX_FABRIC_PORTS, 0) counted_at;
    RegisterAction<int<32>, bit<8>, bit<1>>(counted_at) count = {
        void apply(inout int<32> last, out bit<1> result) {
            result = 0;
            // The signs of differences hold across the clock's wrap. A time that is over half a
            // turn ago seems to be ahead.
            if (last - (int<32>)not_since <= 0 || last - (int<32>)now > 0) {
                last = (int<32>)now;
                result = 1;
            }
        }
    };

    apply { counts = count.execute(port_index); }
}

control Tally(in bit<8> port_index, out bit<16> count) {
    Register<bit<16>, bit<8>>(MAX_FABRIC_PORTS, 0) counts;
    RegisterAction<bit<16>, bit<8>, bit<16>>(counts) next = {
        void apply(inout bit<16> value, out bit<16> result) {
            value = value + 1;
            result = value;
        }
    };

    apply { count = next.execute(port_index); }
}

control Silence(in bit<8> port_index, in bool grows, in bool ends, inout bit<16> probes) {
    Register<bit<16>, bit<8>>(MAX_FABRIC_PORTS, 0) unanswered;
    RegisterAction<bit<16>, bit<8>, bit<16>>(unanswered) grow = {
        void apply(inout bit<16> value, out bit<16> result) {
            if (value < 0x7fff) { value = value + 1; }
            result = value;
        }
    };
    RegisterAction<bit<16>, bit<8>, bit<16>>(unanswered) end = {
        void apply(inout bit<16> value) { value = 0; }
    };

    apply {
        if (grows) {
            probes = grow.execute(port_index);
        } else if (ends) {
            end.execute(port_index);
        }
    }
}

control RoundTripMemory(in bit<8> port_index, inout bit<32> round_trip) {
    Register<bit<32>, bit<8>>(MAX_FABRIC_PORTS, 0) round_trips;
    RegisterAction<bit<32>, bit<8>, bit<32>>(round_trips) exchange = {
        void apply(inout bit<32> value, out bit<32> result) {
            if (round_trip != 0) { value = round_trip; }
            result = value;
        }
    };

    apply { round_trip = exchange.execute(port_index); }
}

control HalfOfDeadPorts(in bit<1> which, in bool kills, in bool revives, in bit<32> port_bit,
                        out bit<32> before) {
    Register<bit<32>, bit<1>>(2, 0) vectors;
#define ACCESS(name, after) RegisterAction<bit<32>, bit<1>, bit<32>>(vectors) name = { \
        void apply(inout bit<32> value, out bit<32> result) { result = value; after } };
    ACCESS(read, )
    ACCESS(kill, value = value | port_bit;)
    ACCESS(revive, value = value & ~port_bit;)
#undef ACCESS

    apply {
        if (kills) {
            before = kill.execute(which);
        } else if (revives) {
            before = revive.execute(which);
        } else {
            before = read.execute(which);
        }
    }
}

control DeadPorts(in bit<1> which, in bool kills, in bool revives, in port_set_t port_bit,
                  out port_set_t before) {
    HalfOfDeadPorts() low;
    HalfOfDeadPorts() high;

    apply {
        low.apply(which, kills, revives, port_bit[31:0], before[31:0]);
        high.apply(which, kills, revives, port_bit[63:32], before[63:32]);
    }
}

control FloodMemory(in node_t source, in bit<16> round, out bit<1> is_first) {
    Register<bit<16>, node_t>(MAX_SWITCHES, 0) flooded;
    RegisterAction<bit<16>, node_t, bit<1>>(flooded) note = {
        void apply(inout bit<16> last, out bit<1> result) {
            result = 0;
            if (last != round) { result = 1; }
            last = round;
        }
    };

    apply { is_first = note.execute(source); }
}

control SequenceCounter(in node_t destination, out bit<32> sequence) {
    Register<bit<32>, node_t>(MAX_SWITCHES, 0) next;
    RegisterAction<bit<32>, node_t, bit<32>>(next) take = {
        void apply(inout bit<32> value, out bit<32> result) {
            result = value;
            value = value + 1;
        }
    };

    apply { sequence = take.execute(destination); }
}

// A slot is split over two stages, and has no room for the time. The number is kept in the high bits,
// so that the sign of a difference tells which of two is ahead, across the wrap too.
control DuplicateWindow(in bit<32> slot, in bit<16> incarnation, in bit<24> sequence, in bit<32> now,
                        out bit<1> seen) {
    // The hash unit, unlike the ALUs, moves bits between containers of different sizes.
    Hash<int<32>>(HashAlgorithm_t.IDENTITY) widen;
    int<32> number = widen.get({ sequence, 8w0 });

    Register<bit<16>, bit<32>>(WINDOW_SLOTS, 0) incarnations;
    RegisterAction<bit<16>, bit<32>, bit<1>>(incarnations) is_known = {
        void apply(inout bit<16> last, out bit<1> result) {
            result = 0;
            if (last == incarnation) { result = 1; }
            last = incarnation;
        }
    };

    Register<int<32>, bit<32>>(WINDOW_SLOTS, 0) slots;
    RegisterAction<int<32>, bit<32>, bit<1>>(slots) compare = {
        void apply(inout int<32> last, out bit<1> result) {
            result = 0;
            if (last - number >= 0) {
                result = 1;
            } else {
                last = number;
            }
        }
    };
    RegisterAction<int<32>, bit<32>, bit<1>>(slots) overwrite = {
        void apply(inout int<32> last, out bit<1> result) {
            result = 0;
            last = number;
        }
    };

    apply {
        bit<1> same = is_known.execute(slot);
        if (same == 1) { seen = compare.execute(slot); } else { seen = overwrite.execute(slot); }
    }
}

struct spending_t {
    bit<16> period;
    bit<16> count;
}

control RateLimit(in bit<32> now, in bit<16> budget, out bit<1> allowed) {
    Register<spending_t, bit<1>>(1) period_and_count;
    RegisterAction<spending_t, bit<1>, bit<1>>(period_and_count) spend = {
        void apply(inout spending_t last, out bit<1> result) {
            result = 0;
            if (last.period != now[31:16] || last.count < budget) { result = 1; }
            if (last.period != now[31:16]) {
                last.count = 1;
            } else if (last.count < budget) {
                last.count = last.count + 1;
            }
            last.period = now[31:16];
        }
    };

    apply { allowed = spend.execute(0); }
}

control FlowHash(in headers_t hdr, in metadata_t meta, out bit<16> hashed) {
    Hash<bit<16>>(HashAlgorithm_t.CRC32) of_datagram;
    Hash<bit<16>>(HashAlgorithm_t.CRC32) of_fragment;

    apply {
        if (MORE_FRAGMENTS == 0) {
            hashed = of_datagram.get({ hdr.ipv4.src, hdr.ipv4.dst, hdr.ipv4.protocol,
                                       meta.src_port, meta.dst_port });
        } else {
            hashed = of_fragment.get({ hdr.ipv4.src, hdr.ipv4.dst, hdr.ipv4.protocol, 32w0 });
        }
    }
}
