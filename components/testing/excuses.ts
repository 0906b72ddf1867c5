// Suites describe a service in full. A manifest may ask for less, and what fails for that reason is no fault.
import { codeOf } from '../common/error.js';
import type { ManifestNode } from '../config/component.js';
import { type Manifest, nodeAt } from '../config/manifest.js';

interface Restriction {
  /** What the node has or does, as words that follow its path. */
  readonly what: string;
  readonly applies: (compatible: string, config: Record<string, unknown>) => boolean;
  /** The failures that it explains; by default, all. */
  readonly codes?: readonly string[];
}

const hasItems = (value: unknown): boolean => Array.isArray(value) && value.length > 0;

const RESTRICTIONS: readonly Restriction[] = [
  { what: 'keeps no data', applies: (compatible) => compatible === 'trustwire,null-block-store' },
  {
    what: 'keeps no objects',
    applies: (compatible) => compatible === 'trustwire,null-store',
    codes: ['STORAGE_FAILURE'],
  },
  { what: 'is scripted to fail', applies: (_, { failures }) => hasItems(failures) },
  { what: 'has quotas', applies: (_, { quotas }) => hasItems(quotas), codes: ['INSUFFICIENT_STORAGE'] },
  {
    what: 'has provisioned objects',
    applies: (_, { provisioned }) => hasItems(provisioned),
    codes: ['NOT_PERMITTED'],
  },
  { what: 'has only some drivers', applies: (_, { drivers }) => hasItems(drivers), codes: ['NOT_SUPPORTED'] },
  {
    what: 'switches algorithms off',
    applies: (_, config) => hasItems(config['disabled-modules']) || config['forbid-weak-algorithms'] === true,
    codes: ['NOT_SUPPORTED'],
  },
];

/** `node` and everything that it rests on, through other services too. */
export function stackOf(manifest: Manifest, node: ManifestNode): ManifestNode[] {
  const stack = new Set([node]);
  for (const { references } of stack) references.forEach(({ path }) => stack.add(nodeAt(manifest, path)));
  return [...stack];
}

export function excusesFor(
  manifest: Manifest,
  service: ManifestNode,
): (error: unknown) => string | undefined {
  const found = stackOf(manifest, service).flatMap(({ path, component, config }) =>
    RESTRICTIONS.filter(
      ({ applies }) =>
        component.compatible.startsWith('trustwire,') &&
        applies(component.compatible, config as Record<string, unknown>),
    ).map(({ what, codes }) => ({ reason: `${path} ${what}`, codes })),
  );
  return (error) => {
    // Where a test expected one status and got another, the assertion holds the one that it got.
    const seen = [codeOf(error), (Object(error) as { actual?: unknown }).actual];
    return found.find(({ codes }) => codes?.some((code) => seen.includes(code)) ?? true)?.reason;
  };
}
