"""Each smoother turns counts into probabilities and backoff weights, order by order.

The formulas in this package share one notation:

    h, w    a context, and the word after it
    h'      h without its first word. Below the unigrams, P(w|h') = 1 / V
    c       the count of the n-gram h w
    C(h)    the sum of c over all words after h
    N(c)    the number of n-grams of one order that have count c
    V       the number of words that can be predicted: all except `<s>`

A pruned n-gram gives its probability mass to the backoff weight of its context.
"""
