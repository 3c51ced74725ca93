"""The sections that `allocate` reads, on the lenders and buyers who share a tape. Start at `facility`."""
