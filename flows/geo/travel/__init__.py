"""Travel times between a day's places, from an estimate, a matrix table or an OSRM server.

`Travel` is the value that planning works on. Only `choose` and `roads/` read a file or ask a server.
"""

from .travel import Travel

__all__ = ["Travel"]
