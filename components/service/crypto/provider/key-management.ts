import { andThen, type Awaitable } from '../../../common/awaitable.js';
import { ownCopy } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import { Key } from '../backend/key.js';
import { USAGE } from '../backend/psa/key-policy.js';
import { isPublicKey, isRsa } from '../backend/psa/key-type.js';
import type { HeldKey } from '../key-store/held-key.js';
import {
  checkNewKey,
  fromAttributes,
  type KeyProperties,
  toAttributes,
  withImpliedUsage,
} from '../key-store/key-properties.js';
import type { KeyOrigin } from '../key-store/keyring.js';
import { checkUsage, intersectAlgorithms } from '../key-store/policy.js';
import { NOTHING } from '../key-store/turns.js';
import type { Connection, Handlers } from './connection.js';

export const keyReply = (id: Awaitable<number>): Awaitable<{ id: number }> => andThen(id, (id) => ({ id }));

function propertiesOfCopy(source: KeyProperties, wanted: KeyProperties): KeyProperties {
  checkUsage(source, USAGE.COPY);
  if ((wanted.type || source.type) !== source.type || (wanted.bits || source.bits) !== source.bits) {
    throw new TrustwireError('INVALID_ARGUMENT', "A copy has its source's type and size; give those, or 0.");
  }
  checkNewKey(wanted);
  return {
    ...wanted,
    usage: withImpliedUsage(wanted.usage) & source.usage,
    algorithm: intersectAlgorithms(source.algorithm, wanted.algorithm, source.type),
  };
}

type Name =
  | `${'generate' | 'import' | 'copy' | 'destroy' | 'purge' | 'export' | 'exportPublic'}Key`
  | 'generateKeyCustom'
  | 'getKeyAttributes'
  | 'listKeys';

export function keyManagementHandlers({ client, keys, backend, log }: Connection): Handlers<Name> {
  function create(
    wanted: KeyProperties,
    origin: KeyOrigin,
    make: () => Awaitable<Key>,
  ): Awaitable<{ id: number }> {
    return keyReply(keys.turns.run(NOTHING, [wanted.id], () => keys.create(wanted, origin, make)));
  }
  function generate(wanted: KeyProperties, exponent?: Uint8Array): Awaitable<{ id: number }> {
    const make = (): Awaitable<Key> => backend.generateKey(wanted, exponent);
    return create(wanted, 'generated', isRsa(wanted.type) ? () => client.costlyWork.run(make) : make);
  }
  function read<T>(id: number, task: (key: HeldKey) => Awaitable<T>): Awaitable<T> {
    return keys.turns.run([id], NOTHING, () => andThen(keys.find(id), task));
  }

  return {
    generateKey: ({ attributes }) => generate(fromAttributes(attributes)),
    generateKeyCustom: ({ attributes, customData }) => generate(fromAttributes(attributes), customData),
    importKey({ attributes, data }) {
      const wanted = fromAttributes(attributes);
      return create(wanted, 'imported', () => backend.importKey(wanted, data));
    },
    copyKey({ id, attributes }) {
      const wanted = fromAttributes(attributes);
      const copy = ({ properties, material }: HeldKey): Awaitable<number> =>
        keys.create(propertiesOfCopy(properties, wanted), 'copied', () => new Key(material, material.data));
      return keyReply(keys.turns.run([id], [wanted.id], () => andThen(keys.find(id), copy)));
    },
    destroyKey: ({ id }) => (id === 0 ? undefined : keys.turns.run(NOTHING, [id], () => keys.destroy(id))),
    purgeKey: ({ id }) => keys.turns.run(NOTHING, [id], () => keys.purge(id)),
    exportKey: ({ id }) =>
      read(id, ({ properties, material }) => {
        checkUsage(properties, USAGE.EXPORT);
        if (!isPublicKey(properties.type)) log.audit('key.exported', { client: keys.client, key: id });
        return { data: ownCopy(material.data) };
      }),
    exportPublicKey: ({ id }) =>
      read(id, (key) => andThen(backend.exportPublicKey(key.material), (data) => ({ data: ownCopy(data) }))),
    getKeyAttributes: ({ id }) => read(id, (key) => ({ attributes: toAttributes(key.properties) })),
    listKeys: async ({ builtIn }) => ({ keys: (await keys.list(builtIn)).map(toAttributes) }),
  };
}
