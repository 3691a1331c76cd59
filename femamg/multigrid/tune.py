O = {}


def T(name, default):
    return O.get(name, default)
