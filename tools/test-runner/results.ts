import type { TlsOptions } from '../../components/rpc/tls/tls-dialer.js';
import type { Encoding } from '../../protocols/runtime/protocol.js';

export interface LiveTarget {
  readonly address: string;
  readonly otherAddress?: string;
  readonly tls?: TlsOptions;
}

/** What to test, and which tests. It is plain data, since another process does the work. */
export interface TestJob {
  readonly target: { readonly manifest: string } | LiveTarget;
  /** Modules with further suites, as absolute paths. */
  readonly modules: readonly string[];
  /** Patterns, of which a group must match one; none means all. */
  readonly groups: readonly string[];
  /** Text that a test's name must contain. */
  readonly name?: string;
  readonly encodings: readonly Encoding[];
  /** Milliseconds for one test. */
  readonly timeout: number;
}

export interface TestCase {
  readonly group: string;
  readonly name: string;
  readonly service: string;
  readonly side: 'secure' | 'non-secure';
  /** The listener or address that the client uses; for a secure test, the environment that it runs in. */
  readonly via: string;
  readonly encoding?: Encoding;
}

export interface Outcome {
  readonly state: 'passed' | 'failed' | 'skipped';
  /** Why it failed or was skipped. */
  readonly message?: string;
  /** Set where the test hung or crashed, so that the deployment cannot be trusted with another. */
  readonly isFatal?: boolean;
}

export interface TestResult extends TestCase, Omit<Outcome, 'isFatal'> {
  readonly milliseconds: number;
}

export interface TestPlan {
  readonly tests: readonly TestCase[];
  /** Where the run differs from the real deployment, and what it leaves out. */
  readonly notes: readonly string[];
}

export interface TestReport {
  readonly passed: number;
  readonly failed: number;
  readonly skipped: number;
  readonly notes: readonly string[];
  readonly tests: readonly TestResult[];
}

export function count(results: readonly TestResult[], wanted: Outcome['state']): number {
  return results.filter(({ state }) => state === wanted).length;
}

export function routeOf({ via, encoding }: TestCase): string {
  return encoding ? `${via}, ${encoding}` : via;
}

export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item)) ?? [];
    groups.set(keyOf(item), group);
    group.push(item);
  }
  return groups;
}
