import type { Caller } from '../../../../protocols/runtime/protocol.js';
import { TrustwireError } from '../../../common/error.js';
import type { Context } from '../../../config/component.js';
import { Attestation } from '../../attestation/client/attestation.js';
import { BlockStorage } from '../../block-storage/client/block-storage.js';
import { Crypto } from '../../crypto/client/crypto.js';
import { FirmwareUpdate } from '../../firmware-update/client/firmware-update.js';
import { SecureStorage } from '../../secure-storage/client/secure-storage.js';
import type { UsedServices } from '../definition.js';
import type { PartitionPlan } from './plan.js';

/** The refusal here only explains. What holds against a hostile partition is the deployment's own check. */
export function connectUsedServices({ partition, uses }: PartitionPlan, context: Context): UsedServices {
  const callers = new Map(uses.map(({ name, uuid, traits }) => [name, context.connect(uuid, traits)]));
  const named = (name: string): Caller =>
    callers.get(name) ?? {
      async call() {
        const message = `${partition.name} may not call ${name}; refer to it under "uses" in ${context.path}.`;
        context.log.audit('call.refused', { service: name, client: context.identity, message });
        throw new TrustwireError('NOT_PERMITTED', message);
      },
    };
  const builtIn = (name: string): Caller =>
    named(uses.find(({ compatible }) => compatible === `trustwire,${name}`)?.name ?? name);
  return {
    crypto: new Crypto(builtIn('crypto')),
    internalTrustedStorage: new SecureStorage(builtIn('internal-trusted-storage')),
    protectedStorage: new SecureStorage(builtIn('protected-storage')),
    blockStorage: new BlockStorage(builtIn('block-storage')),
    attestation: new Attestation(builtIn('attestation')),
    firmwareUpdate: new FirmwareUpdate(builtIn('firmware-update')),
    service: (protocol, name) => protocol.createClient(named(name)),
  };
}
