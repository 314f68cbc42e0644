// A host's own IPv4 options on BMv2: a header for each bit of their number of words, since every
// packet pays for every header that is declared.

header two_words_t { bit<64> a; }
header four_words_t { bit<64> a; bit<64> b; }
header eight_words_t { bit<64> a; bit<64> b; bit<64> c; bit<64> d; }

struct host_options_t {
    eight_words_t eight;
    four_words_t four;
    two_words_t two;
    word_t one;
}

#define HOST_OPTION_FIELDS \
    hdr.host_options.eight.a, hdr.host_options.eight.b, hdr.host_options.eight.c, \
    hdr.host_options.eight.d, hdr.host_options.four.a, hdr.host_options.four.b, \
    hdr.host_options.two.a, hdr.host_options.one.value

#define HOST_PART_STATES(part, words, next) \
    state if_##part { transition select(words_left) { words &&& words: take_##part; default: next; } } \
    state take_##part { packet.extract(hdr.host_options.part); transition next; }

#define HOST_OPTION_STATES \
    state host_word0 { meta.bare_bytes = 20 + 4 * (bit<16>)words_left; transition if_eight; } \
    HOST_PART_STATES(eight, 8, if_four) HOST_PART_STATES(four, 4, if_two) \
    HOST_PART_STATES(two, 2, if_one) HOST_PART_STATES(one, 1, after_host_options)
