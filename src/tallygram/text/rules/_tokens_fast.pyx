"""The linguistic tokenizer. Every look-ahead is bounded or consumed, so its time is linear."""

from libc.string cimport memcmp

from tallygram.basics._native cimport i64, load64, lowest_bit, u8, u32, u64
from tallygram.text.rules._word_table cimport (
    ABBREVIATION, BEFORE_NUMBER, CLITIC, DOUBTFUL, ELISION, EMOTICON, ENDING, HYPHEN_PREFIX,
    K_EMAIL, K_EMOJI, K_HASHTAG, K_MENTION, K_NUMBER, K_PUNCTUATION, K_SYMBOL, K_URL, K_WORD,
    MAY_END, NEVER_ENDS, PLAIN_WORD, SPLIT_SHIFT, TITLE, UNIT, WHOLE, Language, Rules, lists_of,
    may_split,
)
from tallygram.text.unicode._properties cimport (
    DIGIT, EMOJI, FORMAT, LOWER, MARK, PICTOGRAPH, PUNCTUATION, SPACE, UNSPACED, UPPER, Char,
    Text, char_at, grapheme_stop, is_letter, is_unknown_word, u16,
)

cdef enum:
    # How far to look for the @ of an e-mail address or the ending of a host name.
    LONGEST_NAME = 64

cdef struct Scanner:
    Text text
    const Language *language
    u32 *spans
    u8 *tags
    i64 count

cdef struct Run:
    # Letters, digits and marks with nothing between them. `stop` is `start` if there are none.
    i64 start, stop, letters, digits, capitals


cdef inline u8 byte(const Scanner *s, i64 at) noexcept nogil:
    return s.text.data[at] if at < s.text.stop else 10


cdef inline u32 listed(const Scanner *s, i64 start, i64 stop) noexcept nogil:
    return lists_of(s.language, s.text.data, start, stop)


cdef inline i64 emit(Scanner *s, i64 start, i64 stop, int tag) noexcept nogil:
    s.spans[2 * s.count], s.spans[2 * s.count + 1], s.tags[s.count] = <u32>start, <u32>stop, tag
    s.count += 1
    return stop


cdef inline bint is_digit(u8 b) noexcept nogil:
    return c'0' <= b <= c'9'


cdef inline bint is_ascii_alnum(u8 b) noexcept nogil:
    return is_digit(b) or c'a' <= b | 32 <= c'z'


cdef inline bint is_alnum(int kind) noexcept nogil:
    return DIGIT <= kind <= UPPER and kind != UNSPACED


cdef inline bint is_apostrophe(u32 code) noexcept nogil:
    return code == c"'" or code == 0x2019 or code == c'`' or code == 0xB4


cdef inline bint is_hyphen(u32 code) noexcept nogil:
    return code == c'-' or code == 0x2010 or code == 0x2011


cdef inline bint follows(const Scanner *s, i64 at, const char *text, int size) noexcept nogil:
    return at + size <= s.text.stop and memcmp(s.text.data + at, text, size) == 0


cdef inline Run run_at(const Scanner *s, i64 at) noexcept nogil:
    cdef Run run = Run(at, at, 0, 0, 0)
    cdef Char c = char_at(&s.text, at)
    if not is_alnum(c.kind):
        return run
    while is_alnum(c.kind) or c.kind == MARK or c.kind == FORMAT:
        run.letters += is_letter(c.kind)
        run.digits += c.kind == DIGIT
        run.capitals += c.kind == UPPER
        if c.kind != FORMAT:
            run.stop = c.stop
        c = char_at(&s.text, c.stop)
    return run


# Addresses


cdef i64 url_stop(const Scanner *s, i64 at) noexcept nogil:
    """Up to a space, quote or unopened bracket, less the punctuation that ends the sentence."""
    cdef i64 stop = at, depth = 0
    cdef Char c = char_at(&s.text, at)
    while c.kind != SPACE and c.code > 32 and c.code not in b'"<>':
        depth += (c.code in b"([{") - (c.code in b")]}")
        if depth < 0 or (c.code > 127 and not (is_alnum(c.kind) or c.kind == MARK)):
            break
        if c.code not in b".,;:!?'*([{":
            stop = c.stop
        c = char_at(&s.text, c.stop)
    return stop


cdef i64 host_stop(const Scanner *s, i64 at) noexcept nogil:
    cdef Run run = run_at(s, at)
    while run.stop > run.start:
        at = run.stop
        if byte(s, at) not in b".-":
            break
        run = run_at(s, at + 1)
    return at


cdef i64 address(Scanner *s, Run first) noexcept nogil:
    """Emit a URL, e-mail address, host name or file name that starts here; 0 if none does."""
    cdef i64 start = first.start, at = first.stop, dot = 0, name = 0, stop
    cdef Char c
    if first.letters and (
        follows(s, at, b"://", 3)
        or (at - start == 6 and follows(s, start, b"mailto:", 7))
        or (at - start == 3 and (follows(s, start, b"www.", 4) or follows(s, start, b"WWW.", 4)))
    ):
        stop = url_stop(s, at)
        return emit(s, start, stop, K_URL) if stop > at else 0
    while at - start <= LONGEST_NAME:
        c = char_at(&s.text, at)
        if not is_alnum(c.kind) and c.kind != MARK:
            if dot and listed(s, dot + 1, at) & ENDING and not is_capitalised(s, dot + 1):
                name = at
            dot = at if c.code == c'.' and byte(s, at - 1) != c'.' else 0
            if c.code not in b"._-+%" or (c.code == c'-' and byte(s, at + 1) == c'-'):
                break
        at = c.stop
    if byte(s, at) == c'@':
        stop = host_stop(s, at + 1)
        if stop > at + 1 and is_alnum(char_at(&s.text, at + 1).kind):
            return emit(s, start, stop, K_EMAIL)
    if name:
        return emit(s, start, url_stop(s, name) if byte(s, name) == c'/' else name, K_URL)
    return 0


cdef inline bint is_capitalised(const Scanner *s, i64 at) noexcept nogil:
    return c'A' <= byte(s, at) <= c'Z' and c'a' <= byte(s, at + 1) <= c'z'


# Words and numbers


cdef i64 dotted(Scanner *s, Run run) noexcept nogil:
    """Emit `U.S.`, `p.m`, `J.-P.` or a listed abbreviation with inner periods; else return 0."""
    cdef i64 start = run.start, stop = 0, parts = 0
    cdef bint initials = True
    cdef int tag = K_WORD
    cdef u32 lists
    while run.letters and not run.digits and (initials or run.stop - start < 16):
        parts += 1
        initials = initials and run.letters == 1
        if byte(s, run.stop) == c'.':
            lists = listed(s, start, run.stop + 1)
            if parts > 1 and (initials or lists & (ABBREVIATION | TITLE)):
                stop, tag = run.stop + 1, K_WORD | (NEVER_ENDS if lists & TITLE else MAY_END)
        else:
            if initials and parts > 1:
                stop, tag = run.stop, K_WORD
            if byte(s, run.stop) != c'-':
                break
            initials = False
        run = run_at(s, run.stop + 1 + follows(s, run.stop, b".-", 2))
    return emit(s, start, stop, tag) if stop else 0


cdef bint is_phone_or_date(const Scanner *s, Run run) noexcept nogil:
    """`555-0100`, `10001-1234` or three groups of digits, as against a range such as `10-12`."""
    cdef Run second = run_at(s, run.stop + 1)
    if run.letters or second.letters or not second.digits:
        return False
    if byte(s, second.stop) == c'-' and is_digit(byte(s, second.stop + 1)):
        return True
    return second.digits == 4 and (run.digits == 3 or run.digits == 5)


cdef bint joins(const Scanner *s, Run token, Run left, u32 sign, Run right) noexcept nogil:
    """Whether this sign joins the token so far, which ends in `left`, to the run after it."""
    cdef bint numeric = is_digit(byte(s, left.stop - 1)) and is_digit(byte(s, right.start))
    cdef i64 unit = left.start
    if is_apostrophe(sign):
        return right.letters > 0 or (numeric and right.digits == 3)
    if sign == c'_' or (sign == 0xB7 and left.letters and right.letters):
        return True
    if numeric and sign in b".:/":
        return True
    if sign == c':' and s.language.colon_endings:
        return 0 < right.letters <= 3 and not right.capitals and not right.digits
    if numeric and sign == c',':
        return s.language.decimal_comma or right.digits == 3
    if is_hyphen(sign):
        if s.language.hyphens_join:
            return True
        if numeric and not token.letters:
            return not right.letters and (left.start > token.start or is_phone_or_date(s, left))
        if left.digits and left.capitals and (right.digits or right.capitals == right.letters):
            return True
        if left.capitals == left.letters > 0 and right.digits and right.capitals:
            return True
        if (
            (right.letters or left.letters > 2)
            and listed(s, token.start, left.stop) & HYPHEN_PREFIX
        ):
            return True
    elif sign == c'&':
        return token.letters <= 2 and right.letters <= 2 and not token.digits and not right.digits
    elif sign == c'/':
        while is_digit(byte(s, unit)):
            unit += 1
        if listed(s, unit, left.stop) & UNIT and (
            listed(s, right.start, right.stop) & UNIT
            or (right.stop - right.start == 1 and byte(s, right.start) == c's')
        ):
            return True
    return listed(s, token.start, right.stop) & WHOLE != 0


cdef i64 thousands_stop(const Scanner *s, Run first) noexcept nogil:
    """The end of `9 812 345`; a narrow no-break space groups digits in any language."""
    cdef i64 stop = first.stop
    cdef Char c
    cdef Run group
    while first.digits <= 3 and not first.letters:
        c = char_at(&s.text, stop)
        if not (c.code == 0x202F or (s.language.spaced_thousands and c.code in (32, 0xA0, 0x2009))):
            break
        group = run_at(s, c.stop)
        if group.digits != 3 or group.letters:
            break
        stop = group.stop
    return stop


cdef i64 word(Scanner *s, i64 start) noexcept nogil:
    """Emit the word or number that starts here, as one token or several."""
    cdef Run left = run_at(s, start), token = left, right
    cdef Char c
    cdef i64 stop
    cdef bint compound = False
    if byte(s, left.stop) > 32 and byte(s, left.stop + 1) > 32:
        stop = address(s, left)
        if not stop and (byte(s, left.stop) == c'.' or left.letters == 1):
            stop = dotted(s, left)
        if stop:
            return stop
    if left.digits:
        token.stop = left.stop = thousands_stop(s, left)
    while True:
        c = char_at(&s.text, token.stop)
        if c.kind == SPACE:
            break
        right = run_at(s, c.stop)
        if right.stop == right.start or not joins(s, token, left, c.code, right):
            break
        token.stop, left, compound = right.stop, right, True
        token.letters += right.letters
        token.digits += right.digits
        token.capitals += right.capitals
    if not token.letters:
        return number(s, token)
    return compound_word(s, token) if compound else simple_word(s, token)


cdef i64 number(Scanner *s, Run token) noexcept nogil:
    cdef u8 after = byte(s, token.stop)
    if after == c'%' and s.language.percent_joins:
        return emit(s, token.start, token.stop + 1, K_NUMBER)
    emit(s, token.start, token.stop, K_NUMBER)
    if (
        s.language.ordinal_periods and token.stop - token.start <= 3
        and is_lone_period(s, token.stop)
    ):
        return emit(s, token.stop, token.stop + 1, K_PUNCTUATION | DOUBTFUL)
    return token.stop


cdef inline bint is_lone_period(const Scanner *s, i64 at) noexcept nogil:
    return byte(s, at) == c'.' and not follows(s, at + 1, b"..", 2)


cdef i64 compound_word(Scanner *s, Run token) noexcept nogil:
    """Peel elisions from the front and clitics from the back, unless it is listed as whole."""
    cdef i64[3] cuts
    cdef i64 at = token.start + 2, stop = token.stop, end = token.stop
    cdef int found = 0
    while at < min(stop, token.start + 12) and not listed(s, token.start, stop) & WHOLE:
        if not listed(s, token.start, at) & ELISION:
            at += 1
            continue
        token.start = emit(s, token.start, at, K_WORD)
        at += 2
    at = max(token.start + 1, stop - 8)
    if token.letters == 1 and token.digits and is_digit(byte(s, token.start)):
        return simple_word(s, token)  # The 1980's
    while at < stop - 1 and found < 3 and not listed(s, token.start, stop) & WHOLE:
        if listed(s, at, stop) & CLITIC:
            cuts[found], stop = stop, at
            found += 1
            at = max(token.start, stop - 9)
        at += 1
    if not found:
        token.capitals = run_at(s, token.start).capitals
        return simple_word(s, token)
    emit(s, token.start, stop, K_WORD)
    while found:
        found -= 1
        stop = emit(s, stop, cuts[found], K_WORD)
    return end


cdef i64 simple_word(Scanner *s, Run token) noexcept nogil:
    """Emit a word, cut if it is a number with a unit or listed so, and with its period if due."""
    cdef i64 start = token.start, stop = token.stop, at = start
    cdef u32 lists = listed(s, start, stop), with_period
    cdef u8 after = byte(s, stop)
    if lists >> SPLIT_SHIFT:
        at = emit(s, start, start + (lists >> SPLIT_SHIFT), K_WORD)
        return emit(s, at, stop, K_WORD)
    if is_digit(byte(s, start)):
        while at < stop and (is_digit(byte(s, at)) or byte(s, at) in b".,:"):
            at += 1
        if listed(s, at, run_at(s, at).stop) & UNIT and at < stop:
            start = emit(s, start, at, K_NUMBER)
    if is_lone_period(s, stop):
        with_period = listed(s, start, stop + 1)
        if with_period & TITLE or (with_period & BEFORE_NUMBER and number_follows(s, stop + 1)):
            return emit(s, start, stop + 1, K_WORD | NEVER_ENDS)
        if with_period & ABBREVIATION:
            return emit(s, start, stop + 1, K_WORD | MAY_END)
        if token.capitals == 1 and not lists & PLAIN_WORD and looks_abbreviated(s, start, stop):
            emit(s, start, stop, K_WORD)
            return emit(s, stop, stop + 1, K_PUNCTUATION | DOUBTFUL)
    elif after == c'-' and s.language.hanging_hyphens and byte(s, stop + 1) in b" ,\n":
        stop += 1
    elif is_apostrophe(char_at(&s.text, stop).code):
        at = char_at(&s.text, stop).stop
        stop = at if listed(s, start, at) & ELISION else stop
    elif after == c'$' and listed(s, start, stop + 1) & WHOLE:
        stop += 1
    elif after == c'+' and follows(s, start, b"C++", 3):
        stop += 2
    return emit(s, start, stop, K_WORD)


cdef inline bint number_follows(const Scanner *s, i64 at) noexcept nogil:
    cdef Char c = char_at(&s.text, at)
    return is_digit(byte(s, c.stop if c.kind == SPACE else at))


cdef bint looks_abbreviated(const Scanner *s, i64 start, i64 stop) noexcept nogil:
    """An initial, or a capital and then only consonants."""
    cdef Char c = char_at(&s.text, start)
    cdef i64 at
    if c.kind != UPPER:
        return False
    for at in range(grapheme_stop(&s.text, start), stop):
        if byte(s, at) not in b"bcdfghjklmnpqrstvwxz":
            return False
    return True


# Everything else


cdef i64 tag_stop(const Scanner *s, i64 at) noexcept nogil:
    """The end of the name in a hashtag or mention; 0 if it has no letter."""
    cdef Char c = char_at(&s.text, at)
    cdef bint letter = False, code = False, capital = c.kind == UPPER
    cdef Run part
    while is_letter(c.kind) or c.kind == DIGIT or c.kind == MARK or c.code == c'_':
        letter, at = letter or is_letter(c.kind), c.stop
        c = char_at(&s.text, at)
        code |= c.kind == DIGIT
        if c.code == c'-' and s.language.codes_and_lists and is_ascii_alnum(byte(s, at + 1)):
            part = run_at(s, at + 1)
            if part.capitals == part.letters and (code or part.digits) and capital:
                c = char_at(&s.text, at + 1)
    return at if letter else 0


cdef i64 entities_stop(const Scanner *s, i64 at) noexcept nogil:
    """The end of a run of HTML entities, such as `&#39;` or `&lt;`."""
    cdef Run name
    while byte(s, at) == c'&':
        name = run_at(s, at + 1 + (byte(s, at + 1) == c'#'))
        if not 2 <= name.stop - name.start <= 6 or name.capitals or byte(s, name.stop) != c';':
            break
        at = name.stop + 1
    return at


cdef i64 sign(Scanner *s, i64 start, Char c, int before) noexcept nogil:
    """Emit what starts with neither letter nor digit. `before` is the class of what precedes it."""
    cdef bint glued = is_alnum(before), apart = before == SPACE
    cdef i64 stop, size
    cdef Char after = char_at(&s.text, c.stop)
    cdef Run run
    cdef int kind = (
        K_PUNCTUATION if c.kind == PUNCTUATION and c.code not in b"#%&*@\\" else K_SYMBOL
    )
    if c.code == c'<':
        size = 5 * is_unknown_word(&s.text, start) + 3 * follows(s, start, b"<s>", 3)
        size += 4 * follows(s, start, b"</s>", 4)
        if size:
            return emit(s, start, start + size, K_WORD)
    if c.code == c'&' and s.language.tex_quotes and entities_stop(s, start) > start:
        return emit(s, start, entities_stop(s, start), K_SYMBOL)
    if c.code == after.code == c',' and listed(s, start, after.stop) & WHOLE:
        return emit(s, start, after.stop, K_PUNCTUATION)
    if c.code in b":;=(<>^-" and after.kind != SPACE:
        for size in range(3, 1, -1):
            stop = start + size
            if stop <= s.text.stop and listed(s, start, stop) & EMOTICON and is_gap(s, stop):
                if not glued or c.code in b":;":
                    return emit(s, start, stop, K_EMOJI)
    if not glued and c.code in b"#@":
        stop = tag_stop(s, c.stop) if after.kind != MARK else 0
        if stop:
            return emit(s, start, stop, K_HASHTAG if c.code == c'#' else K_MENTION)
    if is_apostrophe(c.code) and is_alnum(after.kind):
        run = run_at(s, c.stop)
        if (
            listed(s, start, run.stop) & (CLITIC | WHOLE)
            and not is_apostrophe(char_at(&s.text, run.stop).code)
        ):
            return emit(s, start, run.stop, K_WORD)
    if c.code == c'.' and is_digit(byte(s, c.stop)) and (apart or byte(s, start - 1) in b"$("):
        run = run_at(s, c.stop)
        return number(s, Run(start, run.stop, 0, run.digits, 0))
    stop = (
        c.stop if c.kind == FORMAT or (c.code | after.code) < 0x80
        else grapheme_stop(&s.text, start)
    )
    if c.bits & EMOJI or (stop > c.stop and (c.bits & PICTOGRAPH or after.code == 0xFE0F)):
        kind = K_EMOJI
    elif c.code in b".!?" or c.code == 0x2026:
        while after.code in b".!?" or after.code == 0x2026:
            stop = after.stop
            after = char_at(&s.text, stop)
    elif (
        c.code in b"-*=_<>~+#$^/\\|&'`" or 0x2010 <= c.code <= 0x2015 or 0x2500 <= c.code <= 0x257F
    ):
        while after.code == c.code and not is_unknown_word(&s.text, stop):
            stop = after.stop
            after = char_at(&s.text, stop)
    return emit(s, start, stop, kind)


cdef inline bint is_gap(const Scanner *s, i64 at) noexcept nogil:
    cdef Char c = char_at(&s.text, at)
    return c.kind == SPACE or c.code in b".,!?"


cdef inline i64 letters_stop(const u8 *data, i64 at, i64 limit) noexcept nogil:
    """The end of a run of ASCII letters, found eight bytes at a time; `limit` or more if unsure."""
    cdef u64 eight, seven, others
    while at < limit:
        eight = load64(data + at) | 0x2020202020202020ULL
        seven = eight & 0x7F7F7F7F7F7F7F7FULL
        others = eight | ~(seven + 0x1F1F1F1F1F1F1F1FULL) | (seven + 0x0505050505050505ULL)
        if others & 0x8080808080808080ULL:
            return at + (lowest_bit(others & 0x8080808080808080ULL) >> 3)
        at += 8
    return at


cdef inline i64 plain_text(Scanner *s, i64 at, int *before) noexcept nogil:
    """Emit what is plainly an ASCII word or a lone sign, which is most of a text, while it lasts.

    It is a short cut: `word` and `sign` would give the same.
    """
    cdef const u8 *data = s.text.data
    cdef i64 stop, limit = s.text.stop - 10
    cdef u8 after
    while at < limit:
        stop = letters_stop(data, at, limit)
        if stop > at:
            after = data[stop] if stop < limit else 0
            if (
                not (after in b' \n,;!?()[]"')
                or may_split(s.language, data[at], data[stop - 1], stop - at)
            ):
                break
            at, before[0] = emit(s, at, stop, K_WORD), LOWER
        elif data[at] in b',)[]{}"' and data[at + 1] < 0x80 and data[at + 1] != c',':
            at, before[0] = emit(s, at, at + 1, K_PUNCTUATION), PUNCTUATION
        elif data[at] != 32:
            break
        before[0] = SPACE if data[at] == 32 else before[0]
        at += data[at] == 32
    return at


def tokens(
    const u8[::1] data, const i64[::1] starts, const i64[::1] stops, u32[::1] spans,
    i64[::1] documents, u8[::1] tags, Rules rules not None,
):
    """As the scanners of _simple_schemes.pyx; `tags` gets each token's kind and what its period may be."""
    with nogil:
        scan_documents(
            &rules.language, &data[0], &starts[0], &stops[0], starts.shape[0], &spans[0],
            &documents[0], &tags[0],
        )


cdef void scan_documents(
    const Language *language, const u8 *data, const i64 *starts, const i64 *stops, i64 count,
    u32 *spans, i64 *documents, u8 *tags,
) noexcept nogil:
    cdef Scanner s
    cdef Char c
    cdef i64 d, at
    cdef int before
    s.language, s.spans, s.tags, s.count = language, spans, tags, 0
    s.text = Text(data, 0, language.table)
    for d in range(count):
        at, s.text.stop, before = starts[d], stops[d], SPACE
        while at < s.text.stop:
            at = plain_text(&s, at, &before)
            c = char_at(&s.text, at)
            if c.kind == SPACE:
                at = c.stop
            elif c.kind == UNSPACED:
                at = emit(&s, at, grapheme_stop(&s.text, at), K_WORD)
            elif is_alnum(c.kind) and not follows(&s, c.stop, b"\xef\xb8\x8f", 3):
                at = word(&s, at)
            else:
                at = sign(&s, at, c, before)
            before = c.kind
        documents[d + 1] = s.count


def classify(const u8[::1] data, const u32[::1] spans, u8[::1] kinds, const u16[::1] table):
    """The kinds of tokens that another scheme found: word, number, emoji, punctuation or symbol."""
    cdef Text text = Text(&data[0], 0, &table[0])
    cdef Char c
    cdef i64 t
    with nogil:
        for t in range(kinds.shape[0]):
            text.stop = spans[2 * t + 1]
            c = char_at(&text, spans[2 * t])
            kinds[t] = (
                K_EMOJI if c.bits & EMOJI else K_PUNCTUATION if c.kind == PUNCTUATION else K_SYMBOL
            )
            while c.stop <= text.stop and kinds[t] != K_WORD:
                kinds[t] = (
                    K_WORD if is_letter(c.kind) else K_NUMBER if c.kind == DIGIT else kinds[t]
                )
                c = char_at(&text, c.stop)
