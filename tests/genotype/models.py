"""Distributions, written out plainly."""


def negative_binomial(count, mean, shape):
    chance = (shape / (mean + shape)) ** shape
    for number in range(count):
        chance *= (number + shape) / (number + 1) * mean / (mean + shape)
    return chance
