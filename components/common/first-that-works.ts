/** The result of the first attempt that does not throw, for input that may be in one of several formats. */
export function firstThatWorks<Result>(attempts: readonly (() => Result)[]): Result | undefined {
  for (const attempt of attempts) {
    try {
      return attempt();
    } catch {
      // The next format may fit.
    }
  }
  return undefined;
}
