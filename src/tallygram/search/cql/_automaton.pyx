"""Runs a query's automaton over the pieces of a text. `_run.py` says what its arrays are."""

from libc.string cimport memset

from tallygram.basics._native cimport i64, prefetch, u8, u32

cdef enum:
    # As _MOST_TOKENS in _parse.py.
    MOST_STATES = 256

cdef struct States:
    # The states that can go on to a match from one token, and where each one's match would stop.
    int count
    int[MOST_STATES] listed
    i64[MOST_STATES] stops


cdef class Automaton:
    """A state is one of the query's tokens. Lists of states are rows that end in -1.

    Row s of `before` and `after` has the states that may come before and after state s. One more row
    has those that may end a match, and those that may start one.
    """

    cdef const u8 *passing[MOST_STATES]
    cdef const int[:, ::1] before, after
    cdef u8[MOST_STATES] is_first, is_last
    cdef int size
    cdef object masks

    def __cinit__(self, list masks, const int[:, ::1] before, const int[:, ::1] after):
        cdef const u8[::1] mask
        self.masks, self.before, self.after, self.size = masks, before, after, len(masks)
        for state in range(self.size):
            mask = masks[state]
            self.passing[state] = &mask[0]
        for state in range(self.size):
            if after[self.size, state] >= 0:
                self.is_first[after[self.size, state]] = True
            if before[self.size, state] >= 0:
                self.is_last[before[self.size, state]] = True

    def matches(
        self, const u32[::1] pieces, const i64[::1] anchors, i64 reach, const i64[::1] cuts,
        const u8[::1] may_stop, bint longest, i64 effort, u32[::1] starts, u32[::1] stops,
    ):
        """The shortest, or `longest`, match from each token that starts one; the last comes first.

        Every match holds one of the ascending anchors, with at most `reach` tokens after it. The text
        is read backwards from there, so each token is read once however many matches hold it. No
        match runs over one of the `cuts`, or stops where it may not. Gives their number; or -1 if the
        `effort` is used up.
        """
        cdef States[2] both
        cdef States *now = both
        cdef States *later = both + 1
        cdef i64[MOST_STATES] seen
        cdef i64 a, low, high, best, at = -1, n = 0, region = cuts.shape[0] - 2
        cdef int i, state, sign = -1 if longest else 1
        cdef const int *lasts = &self.before[self.size, 0]
        cdef bint stops_anywhere = may_stop is None
        with nogil:
            memset(seen, 0xFF, sizeof(seen))
            for a in range(anchors.shape[0] - 1, -1, -1):
                if a >= 8:
                    prefetch(&pieces[anchors[a - 8]])
                while cuts[region] > anchors[a]:
                    region -= 64 if region > 64 and cuts[region - 64] > anchors[a] else 1
                    later.count = 0
                low, high = cuts[region], min(anchors[a] + reach + 1, cuts[region + 1])
                if at < 0 or high < at:
                    at, later.count = high, 0
                while at > low and (at > anchors[a] or later.count) and effort > 0:
                    at -= 1
                    now.count = 0
                    for i in range(later.count):
                        state = later.listed[i]
                        effort -= self.offer(
                            &self.before[state, 0], pieces[at], sign * later.stops[state], at, seen, now
                        )
                    if stops_anywhere or may_stop[at + 1]:
                        effort -= self.offer(lasts, pieces[at], sign * (at + 1), at, seen, now)
                    best = 0
                    for i in range(now.count):
                        state = now.listed[i]
                        if self.is_first[state] and (not best or now.stops[state] < best):
                            best = now.stops[state]
                        now.stops[state] *= sign
                    if best:
                        starts[n], stops[n] = <u32>at, <u32>(sign * best)
                        n += 1
                    now, later = later, now
        return n if effort > 0 else -1

    cdef inline int offer(
        self, const int *states, u32 piece, i64 stop, i64 at, i64 *seen, States *found
    ) noexcept nogil:
        """Enter those of the states that the piece passes, each with its least `stop`."""
        cdef int i = 0, state
        while states[i] >= 0:
            state = states[i]
            i += 1
            if self.passing[state][piece]:
                if seen[state] != at:
                    seen[state], found.stops[state], found.listed[found.count] = at, stop, state
                    found.count += 1
                found.stops[state] = min(found.stops[state], stop)
        return i

    def all_matches(
        self, const u32[::1] pieces, const i64[::1] firsts, const i64[::1] limits,
        const u8[::1] may_stop, u32[::1] starts, u32[::1] stops,
    ):
        """Every match from each of the `firsts` that stops by its limit. Gives their number."""
        cdef States[2] both
        cdef States *now = both
        cdef States *earlier = both + 1
        cdef i64[MOST_STATES] seen
        cdef i64 m, at, step = 0, n = 0
        cdef int i
        cdef bint ends, stops_anywhere = may_stop is None
        with nogil:
            memset(seen, 0xFF, sizeof(seen))
            for m in range(firsts.shape[0]):
                for at in range(firsts[m], limits[m]):
                    now.count, step, ends = 0, step + 1, False
                    if at == firsts[m]:
                        self.offer(&self.after[self.size, 0], pieces[at], 0, step, seen, now)
                    else:
                        for i in range(earlier.count):
                            self.offer(&self.after[earlier.listed[i], 0], pieces[at], 0, step, seen, now)
                    for i in range(now.count):
                        ends |= self.is_last[now.listed[i]]
                    if ends and (stops_anywhere or may_stop[at + 1]):
                        starts[n], stops[n] = <u32>firsts[m], <u32>(at + 1)
                        n += 1
                    now, earlier = earlier, now
        return n
