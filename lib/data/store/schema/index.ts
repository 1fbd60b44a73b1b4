export * from './admin';
export * from './checkins';
export * from './history';
export * from './incidents';
export * from './locations';
export * from './maintenance';
export * from './outbox';
export * from './subscribers';
