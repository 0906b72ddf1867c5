import { z } from '../../../../external/zod.js';
import type { CheckContext } from '../../../config/component.js';
import { choice, identity, integer, list, reference, uint64 } from '../../../config/property.js';
import { isService } from '../../../config/service-component.js';
import { COUNTER } from '../../../platform/platform.js';
import type { StorePolicy } from '../backend/local-store.js';
import { SEALING_KEY, SEALINGS } from '../backend/sealer.js';
import { SECURE_STORE } from '../secure-store.js';

export const STORAGE_SERVICES = ['internal-trusted-storage', 'protected-storage'] as const;
export type StorageServiceName = (typeof STORAGE_SERVICES)[number];

const quota = z.strictObject({
  client: identity()
    .optional()
    .describe('Without it, the quota is for each client that has none of its own.'),
  bytes: integer().optional().describe("The most that the capacities of the client's objects add up to."),
  objects: integer()
    .optional()
    .describe('The most objects; by default one for each 64 of "bytes", and at least 16.'),
});

const provisioned = z.strictObject({
  client: identity().optional().describe('The owner; by default, every client.'),
  first: uint64().optional().describe('The lowest uid; by default 1.'),
  last: uint64().optional().describe('The highest uid; by default 2^64 - 1.'),
});

export const storageSchema = z.strictObject({
  store: reference(SECURE_STORE).describe('Where objects are kept: a store, or another storage service.'),
  sealing: choice(...SEALINGS)
    .optional()
    .describe('How objects are encrypted and authenticated; by default chacha20-poly1305.'),
  'sealing-key': reference(SEALING_KEY)
    .optional()
    .describe('Where the keys of objects come from; by default the HUK.'),
  'replay-protection': z
    .boolean()
    .optional()
    .describe(
      'Whether an older image or record is detected. On by default for protected storage, and wherever "counter" is given.',
    ),
  counter: reference(COUNTER)
    .optional()
    .describe('The monotonic counter for replay protection; by default one of the platform.'),
  quotas: list(quota).optional().describe('Limits on what each client stores; by default there are none.'),
  provisioned: list(provisioned)
    .default([])
    .describe('Objects that become read-only when the lifecycle reaches "secured".'),
  administrators: list(identity())
    .default([])
    .describe("Clients that may list clients and remove a client's objects, but not read them."),
});

export type StorageConfig = z.output<typeof storageSchema>;

export function policyOf(name: StorageServiceName, config: StorageConfig): StorePolicy {
  const { sealing, counter, quotas } = config;
  const byDefault = counter ? true : name === 'protected-storage' && 'where-possible';
  return {
    sealing,
    sealingKey: config['sealing-key'],
    replayProtection: config['replay-protection'] ?? byDefault,
    counter,
    quotas,
  };
}

function checkLists({ quotas = [], provisioned: rules }: StorageConfig, context: CheckContext): void {
  quotas.forEach(({ client, bytes, objects }, index) => {
    if (bytes === undefined && objects === undefined) {
      context.report('this quota limits nothing; give it "bytes" or "objects"', `quotas/${index}`);
    } else if (quotas.findIndex((other) => other.client === client) < index) {
      context.report('an earlier quota is for the same client; keep one of them', `quotas/${index}`);
    }
  });
  rules.forEach(({ first = 1n, last = first }, index) => {
    if (first > last)
      context.report(`uid ${first} comes after uid ${last}; swap them`, `provisioned/${index}`);
  });
}

export function checkStorage(config: StorageConfig, context: CheckContext): void {
  checkLists(config, context);
  const given = (...names: (keyof StorageConfig)[]): string[] =>
    names.filter((name) => config[name] !== undefined && config[name] !== false);
  if (config.sealing === 'none') {
    for (const name of given('sealing-key', 'replay-protection', 'counter')) {
      context.report('this needs sealing, which is set to "none"; remove one of the two', name);
    }
  }
  if (config['replay-protection'] === false && config.counter) {
    context.report(
      'the counter is not used while "replay-protection" is false; remove one of the two',
      'counter',
    );
  }
  const store = context.nodes.get(config.store.path);
  if (store && isService(store.component)) {
    for (const name of given('replay-protection', 'counter', 'quotas')) {
      context.report(`this is up to the service that keeps the objects; set it on ${store.path}`, name);
    }
  }
}
