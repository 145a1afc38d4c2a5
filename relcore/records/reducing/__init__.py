"""Lives, a batch at a time, into a reduction: the counts, sums, marks and samples that merge by addition."""
