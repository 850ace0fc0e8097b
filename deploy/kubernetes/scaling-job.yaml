# The scaling test. Keep `replicas` equal to the largest of `--counts`; results go to /data/scaling.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: ionodask-scaling
  labels:
    app.kubernetes.io/name: ionodask
spec:
  cluster:
    spec:
      worker:
        replicas: 8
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
            dask.org/cluster-name: ionodask-scaling
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
            - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
  job:
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      securityContext: *user
      volumes:
        - *data
        - *tmp
      containers:
        - name: runner
          image: *image
          command: [ionodask]
          args: [scaling, scaling, --counts, "1,2,4,8", --scheduler, $(DASK_SCHEDULER_ADDRESS)]
          workingDir: /data
          envFrom: *s3
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext: *confined
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
