/** A whole number from 0 up to, and not including, `limit`. */
export type Random = (limit: number) => number;

/** The same numbers for the same seed, for simulations. Never for keys. */
export function seededRandom(seed: number): Random {
  let state = seed | 0;
  return (limit) => {
    // A Weyl sequence through MurmurHash3's 32-bit finalizer.
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return Math.floor((((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32) * limit);
  };
}
