# A standing cluster that grows with its work, for `--scheduler tcp://ionodask-scheduler:8786`.
# It is also the template for kind = "kubernetes" in a run description.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: ionodask
  labels:
    app.kubernetes.io/name: ionodask
spec:
  worker:
    replicas: 2
    spec:
      automountServiceAccountToken: false
      securityContext: &user
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - &data {name: data, persistentVolumeClaim: {claimName: ionodask-data}}
        - &tmp {name: tmp, emptyDir: {}}
      containers:
        - name: worker
          image: &image ionodask:latest
          command: [dask, worker]
          args: [--name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, "0", --no-dashboard]
          workingDir: /data
          envFrom: &s3
            - secretRef: {name: ionodask-s3, optional: true}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: &confined
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
  scheduler:
    spec:
      automountServiceAccountToken: false
      securityContext: *user
      volumes: [*tmp]
      containers:
        - name: scheduler
          image: *image
          command: [dask, scheduler]
          env:
            - {name: DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES, value: "10"}
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
            periodSeconds: 5
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: *confined
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: ionodask
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
---
apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: ionodask
  labels:
    app.kubernetes.io/name: ionodask
spec:
  cluster: ionodask
  minimum: 1
  maximum: 64
