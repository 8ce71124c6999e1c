_X_ _Y_ _TO_BEAT_
