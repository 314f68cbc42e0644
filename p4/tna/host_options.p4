// A host's own IPv4 options on Tofino: a word at a time, since the parser's counter tells only
// whether any are left.

typedef word_t[10] host_options_t;

#define HOST_WORD(i) hdr.host_options[i].value,
#define HOST_OPTION_FIELDS EACH_HOP_WORD(HOST_WORD) hdr.host_options[9].value

// Reads word `i`. If it is the last, the header has this many `words` of the host's.
#define HOST_WORD_STATES(i, words, next) \
    state host_word##i { \
        TAKE_WORD(hdr.host_options[i]) \
        SPEND_WORDS(1) \
        transition select(WORDS_LEFT) { NONE_LEFT: host_words##words; default: next; } } \
    state host_words##words { \
        meta.bare_bytes = 20 + 4 * words; \
        transition after_host_options; }

#define HOST_OPTION_STATES \
    HOST_WORD_STATES(0, 1, host_word1) HOST_WORD_STATES(1, 2, host_word2) \
    HOST_WORD_STATES(2, 3, host_word3) HOST_WORD_STATES(3, 4, host_word4) \
    HOST_WORD_STATES(4, 5, host_word5) HOST_WORD_STATES(5, 6, host_word6) \
    HOST_WORD_STATES(6, 7, host_word7) HOST_WORD_STATES(7, 8, host_word8) \
    HOST_WORD_STATES(8, 9, host_word9) HOST_WORD_STATES(9, 10, bad_option)
