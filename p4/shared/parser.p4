// Reads and writes the headers. Options are read a word at a time, so no header is variable.

error {
    BadHeader,
    BadOption
}

parser Frame(packet_in packet, inout headers_t hdr, inout metadata_t meta) {
    state start {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) {
            ETHERTYPE_PACKET_OUT: from_controller;
            default: ethernet;
        }
    }

    // That was the packet-out header. The frame itself follows.
    state from_controller {
        hdr.packet_out.setValid();
        hdr.packet_out = { hdr.ethernet.dst[47:32], 0, 0, ETHERTYPE_PACKET_OUT };
        packet.extract(hdr.ethernet);
        transition ethernet;
    }

    state ethernet {
        transition select(hdr.ethernet.ether_type) {
            ETHERTYPE_IPV4: ipv4;
            ETHERTYPE_ARP: arp;
            ETHERTYPE_PROBE: control_frame;
            default: accept;
        }
    }

    state arp {
        packet.extract(hdr.arp);
        transition accept;
    }

    state control_frame {
        transition select(packet.lookahead<bit<8>>()) {
            0 &&& 0xf0: probe;
            default: discovery;
        }
    }

    state discovery {
        packet.extract(hdr.discovery);
        transition accept;
    }

    state probe {
        packet.extract(hdr.probe);
        transition accept;
    }

    state ipv4 {
        packet.extract(hdr.ipv4);
        verify(hdr.ipv4.version == 4 && hdr.ipv4.ihl >= 5, error.BadHeader);
        meta.host_words = (bit<8>)hdr.ipv4.ihl - 5;
        transition select(meta.host_words) {
            0: transport;
            default: first_option;
        }
    }

    state first_option {
        transition select(packet.lookahead<bit<8>>()) {
            OPTION_REQUEST: request;
            default: fabric_option;
        }
    }

    // What follows a request becomes the first option once the request is gone. It goes
    // through the same states as a first option, so a forgery cannot hide there.
    state request {
        packet.extract(hdr.request);
        verify(hdr.request.length == 3 && hdr.request.pad <= OPTION_NOP, error.BadOption);
        meta.host_words = meta.host_words - 1;
        transition select(meta.host_words) {
            0: transport;
            default: fabric_option;
        }
    }

    state fabric_option {
        transition select(packet.lookahead<bit<8>>()) {
            OPTION_MARK: mark;
            default: path_option;
        }
    }

    state mark {
        verify(meta.host_words >= MARK_WORDS, error.BadOption);
        packet.extract(hdr.mark);
        meta.host_words = meta.host_words - MARK_WORDS;
        transition select(hdr.mark.length) {
            8: after_mark;
            12: flow;
            default: bad_option;
        }
    }

    state flow {
        verify(meta.host_words >= FLOW_WORDS, error.BadOption);
        packet.extract(hdr.flow);
        meta.host_words = meta.host_words - FLOW_WORDS;
        transition after_mark;
    }

    state after_mark {
        transition select(meta.host_words) {
            0: transport;
            default: path_option;
        }
    }

    state path_option {
        transition select(packet.lookahead<bit<8>>()) {
            OPTION_PATH_ID: path_id;
            OPTION_SOURCE_ROUTE: source_route;
            OPTION_REQUEST: bad_option;
            OPTION_MARK: bad_option;
            default: host_options;
        }
    }

    state path_id {
        verify(meta.host_words >= PATH_ID_WORDS, error.BadOption);
        packet.extract(hdr.path_id);
        verify(hdr.path_id.length == 6, error.BadOption);
        meta.host_words = meta.host_words - PATH_ID_WORDS;
        meta.pinned = 1;
        transition host_options;
    }

    state source_route {
        packet.extract(hdr.source_route);
        verify(hdr.source_route.length >= 6 && hdr.source_route.length <= 40 &&
               hdr.source_route.length[0:0] == 0, error.BadOption);
        meta.words_left = (hdr.source_route.length - 1) >> 2;
        verify(meta.host_words > meta.words_left, error.BadOption);
        meta.host_words = meta.host_words - meta.words_left - 1;
        meta.pinned = 1;
        transition hop_word;
    }

    state hop_word {
        packet.extract(hdr.hops.next);
        meta.words_left = meta.words_left - 1;
        transition select(meta.words_left) {
            0: host_options;
            default: hop_word;
        }
    }

    state host_options {
        meta.words_left = meta.host_words;
        transition select(meta.words_left) {
            0: transport;
            default: host_word;
        }
    }

    state host_word {
        packet.extract(hdr.host_options.next);
        meta.words_left = meta.words_left - 1;
        transition select(meta.words_left) {
            0: transport;
            default: host_word;
        }
    }

    // TCP, UDP and SCTP. Only a first fragment has the ports.
    state transport {
        transition select(hdr.ipv4.fragment_offset, hdr.ipv4.protocol) {
            (0, 6): ports;
            (0, 17): ports;
            (0, 132): ports;
            default: accept;
        }
    }

    state ports {
        packet.extract(hdr.ports);
        meta.src_port = hdr.ports.src;
        meta.dst_port = hdr.ports.dst;
        transition accept;
    }

    state bad_option {
        verify(false, error.BadOption);
        transition accept;
    }
}

control Emit(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.packet_in);
        packet.emit(hdr.ethernet);
        packet.emit(hdr.arp);
        packet.emit(hdr.probe);
        packet.emit(hdr.discovery);
        packet.emit(hdr.ipv4);
        packet.emit(hdr.request);
        packet.emit(hdr.mark);
        packet.emit(hdr.flow);
        packet.emit(hdr.path_id);
        packet.emit(hdr.source_route);
        packet.emit(hdr.hops);
        packet.emit(hdr.host_options);
        packet.emit(hdr.ports);
    }
}
