import type { PlatformControlProvider } from '../../../../protocols/service/platform/generated/index.js';
import { NO_BYTES } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import type { KeySlotAlgorithm } from '../../../platform/key-slots.js';
import type { LifecycleState, Platform } from '../../../platform/platform.js';

export interface PlatformCaller {
  readonly client: string;
  readonly isOperator: boolean;
}

// Long enough for the reply to reach a caller in another environment.
const REPLY_GRACE_MS = 20;

export function createPlatformProvider(platform: Platform, caller: PlatformCaller): PlatformControlProvider {
  function forOperators<Request, Reply>(action: (request: Request) => Reply): (request: Request) => Reply {
    return (request) => {
      if (caller.isOperator) return action(request);
      throw new TrustwireError(
        'NOT_PERMITTED',
        `Client ${caller.client} is not among the platform service's "operators".`,
      );
    };
  }
  const afterReply = (request: 'reset' | 'halt') => (): void => {
    setTimeout(() => platform[request](`client ${caller.client} asked for it`), REPLY_GRACE_MS).unref();
  };

  return {
    async getStatus() {
      const readField = async (name: string): Promise<{ name: string; value: Uint8Array }> => ({
        name,
        value: (await platform.otp.read(name)) ?? NO_BYTES,
      });
      return {
        lifecycle: await platform.lifecycle(),
        otpFields: await Promise.all((await platform.otp.names()).map(readField)),
        keySlots: (await platform.keySlots.list()).map((slot) => ({ publicKey: NO_BYTES, ...slot })),
        protectedFlash: await platform.flash.protectedRegions(),
        measurements: (await platform.measurements()).map(({ name, digest, version = '' }) => ({
          name,
          digest,
          version,
        })),
      };
    },
    async deriveKey({ label, length, slot }) {
      // The label that the platform sees is ours alone, so a client can reach neither a service's keys nor another client's.
      const derivation = [`trustwire client ${caller.client}`, length, Buffer.from(label)] as const;
      return {
        key: slot
          ? await platform.keySlots.deriveKey(slot, ...derivation)
          : platform.deriveKey(...derivation),
      };
    },
    advanceLifecycle: forOperators(({ state }) => platform.advanceLifecycle(state as LifecycleState)),
    programOtp: forOperators(({ name, value }) => platform.otp.program(name, value)),
    programKeySlot: forOperators(({ name, algorithm, generate, key }) => {
      if (generate && key.length > 0)
        throw new TrustwireError('INVALID_ARGUMENT', 'A slot takes a key or generates one, not both.');
      return platform.keySlots.program(name, algorithm as KeySlotAlgorithm, generate ? undefined : key);
    }),
    signWithKeySlot: forOperators(async ({ name, message }) => ({
      signature: await platform.keySlots.sign(name, message),
    })),
    protectFlash: forOperators(({ offset, size }) => platform.flash.protect(offset, size)),
    raiseInterrupt: forOperators(({ line }) => platform.interrupts.raise(line)),
    advanceClock: forOperators(({ milliseconds }) => platform.scheduler.advance(Number(milliseconds))),
    reset: forOperators(afterReply('reset')),
    halt: forOperators(afterReply('halt')),
  };
}
