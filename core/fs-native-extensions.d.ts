declare module 'fs-native-extensions' {
  /** Takes an exclusive lock on the open file, or returns false if another holds one. */
  export function tryLock(descriptor: number): boolean
}
