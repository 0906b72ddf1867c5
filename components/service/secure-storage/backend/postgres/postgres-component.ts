import { z } from '../../../../../external/zod.js';
import { TrustwireError } from '../../../../common/error.js';
import { importOptional } from '../../../../common/optional-package.js';
import { decodeText } from '../../../../common/text-file.js';
import { integer, secret } from '../../../../config/property.js';
import { defineRecordStore } from '../store-component.js';
import { PostgresStore } from './postgres-store.js';

export default defineRecordStore({
  compatible: 'trustwire,postgres-store',
  description: 'Keeps sealed objects in PostgreSQL, where several replicas can share them.',
  shared: true,
  schema: z.strictObject({
    url: secret().describe('The connection URL, which starts with postgres:// or postgresql://.'),
    namespace: z
      .string()
      .min(1)
      .max(200)
      .default('default')
      .describe('Keeps unrelated deployments in one database apart.'),
    connections: integer(1, 100).default(4).describe('The most connections that this store opens.'),
    'timeout-ms': integer(100, 600_000)
      .default(3000)
      .describe('How long to wait for a connection or an answer before a call fails with STORAGE_FAILURE.'),
  }),
  async open(config, context, mode) {
    const url = decodeText(await context.readSecret(config.url), 'url').trim();
    if (!/^postgres(ql)?:\/\//i.test(url)) {
      throw new TrustwireError(
        'INVALID_MANIFEST',
        'The secret in "url" must start with postgres:// or postgresql://.',
      );
    }
    const { openDatabase } = await importOptional(
      'pg',
      'The PostgreSQL store',
      () => import('../../../../../external/postgres.js'),
    );
    const database = openDatabase({ url, connections: config.connections, timeout: config['timeout-ms'] });
    return PostgresStore.open(database, config.namespace, context.identity, mode);
  },
});
