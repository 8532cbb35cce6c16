"""The search and the bounds for several streams: unicast, multigroup, TDMA, NOMA and uplink."""
