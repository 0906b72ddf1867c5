import type { Supervisor } from './supervisor.js';

/** A service comes before those that it calls, so that it can still flush through them as it stops. */
export function callersFirst(supervisors: Iterable<Supervisor>): Supervisor[] {
  const seen = new Set<Supervisor>();
  const order: Supervisor[] = [];
  const visit = (supervisor: Supervisor): void => {
    if (seen.has(supervisor)) return;
    seen.add(supervisor);
    supervisor.dependencies.forEach(visit);
    order.unshift(supervisor);
  };
  [...supervisors].forEach(visit);
  return order;
}
