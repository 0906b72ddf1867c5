// Functions that TF-M's templates call to check the client IDs that non-secure agents map.
import { TrustwireError } from '../../components/common/error.js';
import { type Dict, dictOf, str, type Value } from './jinja/value.js';

function refuse(owner: string, problem: string): never {
  throw new TrustwireError('INVALID_ARGUMENT', `The client IDs of ${owner} are not valid: ${problem}.`);
}

/** A negative 32-bit number, written with a minus sign or in two's complement. */
function clientId(owner: string, written: Value): number {
  const [, minus, digits] = /^(-?)(\d+|0x[\da-f]+)$/i.exec(str(written).trim()) ?? [];
  const magnitude = Number(digits);
  if (minus && magnitude < 2 ** 31) return -magnitude;
  if (!minus && magnitude >= 2 ** 31 && magnitude < 2 ** 32) return magnitude - 2 ** 32;
  return refuse(
    owner,
    `"client_id_base" and "client_id_limit" must be negative 32-bit numbers, and "${str(written)}" is not`,
  );
}

function rangeOf(owner: string, writtenBase: Value, writtenLimit: Value): { base: number; limit: number } {
  const [base, limit] = [clientId(owner, writtenBase), clientId(owner, writtenLimit)];
  return base <= limit ? { base, limit } : refuse(owner, '"client_id_base" is above "client_id_limit"');
}

export function clientIdChecks(): Dict {
  const agents = new Map<string, { base: number; limit: number }>();
  return dictOf({
    manifest_ns_agent_client_id_validate([agent, base, limit]) {
      const range = rangeOf(str(agent), base, limit);
      for (const [name, other] of agents) {
        if (range.base <= other.limit && other.base <= range.limit)
          refuse(str(agent), `they overlap those of ${name}`);
      }
      agents.set(str(agent), range);
      return null;
    },
    manifest_irq_client_id_validate([agent, irq, base, limit]) {
      const range = rangeOf(str(irq), base, limit);
      const whole = agents.get(str(agent));
      if (!whole || range.base < whole.base || range.limit > whole.limit) {
        refuse(str(irq), `they are not within those of ${str(agent)}`);
      }
      return null;
    },
  });
}
