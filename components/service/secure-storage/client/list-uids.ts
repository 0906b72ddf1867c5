import type { CallOptions } from '../../../../protocols/runtime/protocol.js';
import type { SecureStorageClient } from '../../../../protocols/service/secure-storage/generated/index.js';

/** Every uid above `after`, from as many pages as it takes. */
export async function listUids(
  client: SecureStorageClient,
  after = 0n,
  options?: CallOptions,
): Promise<bigint[]> {
  const { more, uids } = await client.list({ after }, options);
  return more && uids.length > 0 ? uids.concat(await listUids(client, uids[uids.length - 1], options)) : uids;
}
