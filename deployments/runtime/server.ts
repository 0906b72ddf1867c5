// What running a deployment needs. The build also joins this, and every built-in component, into one file.
export { runGuest } from '../../environments/isolated/guest.js';
export { builtInComponents } from '../registry/index.js';
export { loadManifest } from './load-manifest.js';
export { Runtime } from './runtime.js';
