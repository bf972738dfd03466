"""Fibre finite element analysis of reinforced walls out of plane. Units: N, mm and MPa."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
