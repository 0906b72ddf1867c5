import { USAGE } from '../backend/psa/key-policy.js';
import { fromAttributes } from '../key-store/key-properties.js';
import { checkUsage, permit } from '../key-store/policy.js';
import { NOTHING } from '../key-store/turns.js';
import { type Connection, type Handlers, wiping } from './connection.js';
import { keyReply } from './key-management.js';

export function keyWrapHandlers(connection: Connection): Handlers<'wrapKey' | 'unwrapKey'> {
  const { keys, backend, log } = connection;
  return {
    wrapKey: ({ wrappingId, alg, id }) =>
      keys.turns.run([wrappingId, id], NOTHING, async () => {
        const wrapping = await keys.find(wrappingId);
        const algorithm = permit(wrapping.properties, USAGE.WRAP, alg);
        const wrapped = await keys.find(id);
        checkUsage(wrapped.properties, USAGE.EXPORT);
        const data = await backend.wrap(wrapping.material, algorithm, wrapped.material.data);
        log.audit('key.wrapped', { client: keys.client, key: id, under: wrappingId });
        return { data };
      }),
    unwrapKey({ wrappingId, alg, attributes, data }) {
      const wanted = fromAttributes(attributes);
      const id = connection.withKey(
        { id: wrappingId, alg },
        USAGE.UNWRAP,
        ({ material }, algorithm) =>
          keys.create(wanted, 'unwrapped', () =>
            wiping(backend.unwrap(material, algorithm, data), (plain) => backend.importKey(wanted, plain)),
          ),
        [wanted.id],
      );
      return keyReply(id);
    },
  };
}
