// The attributes of a partition manifest: FF-M 1.0 section 4.1, the 1.1 extensions, and TF-M's own.
import { z } from '../../../external/zod.js';
import { TrustwireError } from '../../common/error.js';
import { suggestion } from '../../common/near-name.js';
import { integer } from '../../config/property.js';

export const MAX_STATELESS_SERVICES = 32;

// Names go into generated C as they are.
const symbol = z.string().regex(/^[A-Za-z_]\w*$/, 'use letters, digits and underscores, as in a C name');
const quantity = z
  .union([z.int().min(0), z.string().regex(/^[\w ()+*/<>|&~-]+$/)], 'write a number or a C macro')
  .transform((value) => (/^(\d+|0x[0-9a-f]+)$/i.test(String(value)) ? Number(value) : value));
const unread = z.unknown().optional();

function attributes<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `${JSON.stringify(issue.keys[0])} is not an attribute here${suggestion(issue.keys[0], Object.keys(shape))}`
        : undefined,
  });
}

const service = attributes({
  name: symbol,
  sid: integer(0, 0xffffffff),
  description: unread,
  non_secure_clients: z.boolean().default(false),
  version: integer(0, 0xffffffff).default(1),
  version_policy: z.enum(['STRICT', 'RELAXED']).default('STRICT'),
  connection_based: z.boolean().optional(),
  stateless_handle: z
    .custom<number | 'auto'>(
      (value) => value === 'auto' || z.int().min(1).max(MAX_STATELESS_SERVICES).safeParse(value).success,
      `write "auto" or a number from 1 to ${MAX_STATELESS_SERVICES}`,
    )
    .default('auto'),
  mm_iovec: z.enum(['enable', 'disable']).default('disable'),
});

const irq = attributes({
  source: quantity,
  signal: symbol.optional(),
  name: symbol.optional(),
  handling: z.enum(['FLIH', 'SLIH']).default('SLIH'),
  description: unread,
  client_id_base: unread,
  client_id_limit: unread,
  mbox_flags: unread,
});

const mmioRegion = attributes({
  name: quantity.transform(String).optional(),
  base: quantity.optional(),
  size: quantity.optional(),
  permission: z.enum(['READ-ONLY', 'READ-WRITE']).default('READ-ONLY'),
  conditional: symbol.optional(),
}).refine(
  ({ name, base, size }) => name !== undefined || (base !== undefined && size !== undefined),
  'give the region a "name", or a "base" and a "size"',
);

const standard = {
  psa_framework_version: z.literal([1, 1.1], 'write the number 1.0 or 1.1'),
  name: symbol,
  type: z.enum(['PSA-ROT', 'APPLICATION-ROT']),
  priority: z.enum(['HIGH', 'NORMAL', 'LOW']),
  model: z.enum(['IPC', 'SFN', 'dual']).optional(),
  entry_point: symbol.optional(),
  entry_init: symbol.optional(),
  stack_size: quantity.optional(),
  heap_size: quantity.optional(),
  description: unread,
  services: z.array(service).default([]),
  irqs: z.array(irq).default([]),
  mmio_regions: z.array(mmioRegion).default([]),
  dependencies: z.array(symbol).default([]),
  client_id_base: unread,
  client_id_limit: unread,
};

const tfmExtensions = {
  ns_agent: z.boolean().default(false),
  weak_dependencies: z.array(symbol).default([]),
  place_in_dtcm: unread,
};

const manifest = z.object({ ...standard, ...tfmExtensions });
export type ManifestAttributes = z.output<typeof manifest>;

export function manifestError(source: string, problem: string): TrustwireError {
  return new TrustwireError('INVALID_ARGUMENT', `${source}: ${problem}.`);
}

/** Checks `data` against `schema`, and names the first attribute that is wrong. */
export function parseAttributes<Output>(schema: z.ZodType<Output>, data: unknown, source: string): Output {
  const result = schema.safeParse(data, { reportInput: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const place = issue.path.length > 0 ? `"${z.toDotPath(issue.path)}"` : 'the file';
  const isMissing = issue.input === undefined && issue.code !== 'custom';
  const problem = issue.message.replace(/^Invalid \w+: /, '');
  throw manifestError(source, isMissing ? `${place} is missing` : `${place} is not valid: ${problem}`);
}

export function parseManifestAttributes(
  data: unknown,
  source: string,
  extraAttributes: readonly string[] = Object.keys(tfmExtensions),
): ManifestAttributes {
  const known = [...Object.keys(standard), ...extraAttributes];
  const names = Object.keys(parseAttributes(z.looseObject({}), data, source));
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw manifestError(
      source,
      `${JSON.stringify(unknown)} is not an FF-M attribute${suggestion(unknown, known)}; ` +
        'remove it, or register it under "non_ffm_attributes" in the manifest list',
    );
  }
  return parseAttributes(manifest, data, source);
}
