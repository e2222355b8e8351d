"""Work on packed bits: encoding, elimination, erasures, light words, OSD and BCH algebra."""
