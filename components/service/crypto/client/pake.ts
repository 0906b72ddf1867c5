import type { CallOptions } from '../../../../protocols/runtime/protocol.js';
import type { CryptoClient } from '../../../../protocols/service/crypto/generated/index.js';
import { ALG } from '../backend/psa/algorithm.js';
import { ECC_FAMILY } from '../backend/psa/key-type.js';
import { PAKE_PRIMITIVE_TYPE_ECC, PAKE_STEP, pakePrimitive } from '../backend/psa/steps.js';
import type { DerivationOperation } from './derivation.js';
import { bytesOf, type Data } from './input.js';
import { attributesFor, type KeyOptions } from './key-options.js';
import { MultipartOperation } from './multipart.js';

export interface JpakeParties {
  /** A key of type password, with the algorithm `Alg.jpake` and the usage `derive`. */
  readonly password: number;
  readonly user: Data;
  readonly peer: Data;
}

/** A key share with the Schnorr proof that its sender knows the private value. */
export interface JpakeShare {
  readonly keyShare: Uint8Array;
  readonly zkPublic: Uint8Array;
  readonly zkProof: Uint8Array;
}

const STEPS = {
  keyShare: PAKE_STEP.KEY_SHARE,
  zkPublic: PAKE_STEP.ZK_PUBLIC,
  zkProof: PAKE_STEP.ZK_PROOF,
} as const;

/** EC J-PAKE on secp256r1 with SHA-256. Each side sends two shares in the first round, and one in the second. */
export class JpakeOperation extends MultipartOperation {
  /** @internal */
  protected readonly abortCall = 'pakeAbort';

  /** @internal */
  static async start(
    client: CryptoClient,
    parties: JpakeParties,
    options?: CallOptions,
  ): Promise<JpakeOperation> {
    const [user, peer] = [bytesOf(parties.user), bytesOf(parties.peer)];
    const primitive = pakePrimitive(PAKE_PRIMITIVE_TYPE_ECC, ECC_FAMILY.SECP_R1, 256);
    const { opHandle } = await client.pakeSetup({ alg: ALG.JPAKE, primitive, hash: ALG.SHA_256 }, options);
    const operation = new JpakeOperation(client, opHandle, options);
    return operation.orAbort(async () => {
      await client.pakeSetPasswordKey({ opHandle, id: parties.password }, options);
      await client.pakeSetUser({ opHandle, data: user }, options);
      await client.pakeSetPeer({ opHandle, data: peer }, options);
    });
  }

  /** The next share to send to the peer. */
  output(): Promise<JpakeShare> {
    const read = async (step: number): Promise<Uint8Array> =>
      (await this.client.pakeOutput({ opHandle: this.opHandle, step }, this.options)).data;
    return this.step(async () => ({
      keyShare: await read(STEPS.keyShare),
      zkPublic: await read(STEPS.zkPublic),
      zkProof: await read(STEPS.zkProof),
    }));
  }

  /** Takes the peer's next share. Rejects with INVALID_SIGNATURE if its proof is wrong. */
  input(share: JpakeShare): Promise<void> {
    return this.step(async () => {
      for (const [name, step] of Object.entries(STEPS)) {
        const data = share[name as keyof JpakeShare];
        await this.client.pakeInput({ opHandle: this.opHandle, step, data }, this.options);
      }
    });
  }

  /** Makes the shared secret the derivation's `secret`. It equals the peer's only if the passwords did. */
  finishInto(derivation: DerivationOperation): Promise<void> {
    const request = { opHandle: this.opHandle, derivationHandle: derivation.opHandle };
    return this.last(() => this.client.pakeGetImplicitKey(request, this.options));
  }

  /** Keeps the shared secret as a key to derive from. */
  async finishAsKey(key: KeyOptions): Promise<number> {
    const request = { opHandle: this.opHandle, attributes: attributesFor(key, key.type) };
    return (await this.last(() => this.client.pakeGetSharedKey(request, this.options))).id;
  }
}
