"""An IEEE 802.15.4 radio at 2.4 GHz: its timing, its bit errors, propagation and energy."""
