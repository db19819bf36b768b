def proportion(flags):
    return flags.mean()
