"""Decoders for coupled codes: one iteration loop, with discriminators, cells and OSD around it."""

from dbp.decoders.catalogue import make_decoder
from dbp.decoders.decoder import Decoder, DecodeResult, Trace
from dbp.decoders.discriminators import Discriminator

__all__ = ["DecodeResult", "Decoder", "Discriminator", "Trace", "make_decoder"]
