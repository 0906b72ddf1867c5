/** Undefined where a library throws, which is how libraries say that a point, tag or padding is wrong. */
export function attempt<Result>(compute: () => Result): Result | undefined {
  try {
    return compute();
  } catch {
    return undefined;
  }
}
