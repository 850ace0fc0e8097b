"""Make a store's writes fail."""

import itertools

from ionodask.store.objects import _Local


class Killed(BaseException):
    pass


def fail_at(patch, step, error):
    """Make the store's write number `step` fail, and all later ones; returns those that did not."""
    done, counter = [], itertools.count()
    for name in ("put",) if isinstance(error, OSError) else ("put", "delete", "copy"):
        original = getattr(_Local, name)

        def write(self, key, *data, original=original, name=name):
            if next(counter) >= step:
                raise error
            original(self, key, *data)
            done.append((name, key))

        patch.setattr(_Local, name, write)
    return done
